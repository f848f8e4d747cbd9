//! Adaptive quadrature on the log scale.
//!
//! The rule is closed, so that a step or a steep flank cannot hide beside the end of a panel.

use super::scaled::Scaled;
use crate::runtime::poll;

/// The relative error that the exact routes aim for in each integral.
pub const TOLERANCE: f64 = 4e-9;

/// How many standard deviations a normal bump or step reaches before it is below `1e-13`.
pub const REACH: f64 = 7.5;

const MOST_SPLITS: usize = 100;

/// The 11-point Lobatto rule and its 21-point Kronrod extension, from the centre outward:
/// node, Kronrod weight, Lobatto weight.
const RULE: [(f64, f64, f64); 11] = [
    (0.0, 0.1515063811959466, 0.3002175954556907),
    (0.1504522460704303, 0.14845491770069055, 0.0),
    (0.2957581355869394, 0.14198531879172452, 0.28687912477900807),
    (0.4344194359209035, 0.13522912147983504, 0.0),
    (0.565235326996205, 0.12553960241429202, 0.24804810426402832),
    (0.6835121954283676, 0.11011823063897441, 0.0),
    (0.7844834736631444, 0.09182869759297668, 0.1871698817803052),
    (0.8677655346306572, 0.07497867068380379, 0.0),
    (0.9340014304080592, 0.0568090668646102, 0.10961227326699487),
    (0.9796643704761729, 0.033687323542973414, 0.0),
    (1.0, 0.005615859692146127, 0.01818181818181818),
];

/// The logarithm of a value that an integrand may drop.
pub fn ln_negligible(ln_floor: f64, tolerance: f64) -> f64 {
    ln_floor + tolerance.ln() - 5.0
}

/// A nested integral that lies between `exp(ln_least)` and `exp(ln_most)`, given as a function of
/// its floor. A floor far too low wastes much work, and one far too high is soon found out, so the
/// floor is lowered until the integral reaches it.
pub fn descend(ln_least: f64, ln_most: f64, integral: impl Fn(f64) -> Scaled) -> Scaled {
    let mut ln_floor = ln_most;
    while ln_floor > ln_least + 7.0 {
        let found = integral(ln_floor);
        if found.ln_value() >= ln_floor - 0.5 {
            return found;
        }
        let step = (0.05 * (ln_floor - ln_least)).max(15.0);
        ln_floor = found.ln_value().max(ln_floor - step);
    }
    integral(ln_least)
}

/// The ascending ends of the panels with which an integration starts.
pub struct Mesh(Vec<f64>);

impl Mesh {
    pub fn new(low: f64, high: f64) -> Self {
        Self(if low < high { vec![low, high] } else { vec![] })
    }

    /// Cuts at `point`, unless the panel that holds it is no wider than `width`.
    fn cut(&mut self, point: f64, width: f64) {
        let after = self.0.partition_point(|&end| end <= point);
        if after > 0 && after < self.0.len() && self.0[after] - self.0[after - 1] > width {
            self.0.insert(after, point);
        }
    }

    /// Makes the panels near `centre` narrow enough for a bump or step of that `spread`.
    pub fn resolve(&mut self, centre: f64, spread: f64) {
        self.resolve_through(centre, spread, |point| point);
    }

    /// The same, for a feature on another scale, which the monotone `place` maps to the mesh's.
    pub fn resolve_through(&mut self, centre: f64, spread: f64, place: impl Fn(f64) -> f64) {
        let points = [0.0, -REACH, REACH].map(|reach| place(centre + reach * spread));
        let width = 0.75 * (points[2] - points[1]).abs();
        points.into_iter().for_each(|point| self.cut(point, width));
    }

    /// The integral of `f`, to `tolerance` relative to itself or to `exp(ln_floor)`, whichever
    /// is larger. Its error includes those of `f`.
    pub fn integrate(
        &self,
        ln_floor: f64,
        tolerance: f64,
        mut f: impl FnMut(f64) -> Scaled,
    ) -> Scaled {
        poll();
        let spans = self.0.windows(2).filter(|ends| ends[0] < ends[1]);
        let mut panels: Vec<_> = spans.map(|e| Panel::new(e[0], e[1], &mut f)).collect();
        for _ in 0..MOST_SPLITS {
            let Some(worst) = panel_to_split(&panels, ln_floor, tolerance) else {
                break;
            };
            let Panel { low, high, .. } = panels[worst];
            let middle = 0.5 * (low + high);
            panels[worst] = Panel::new(low, middle, &mut f);
            panels.push(Panel::new(middle, high, &mut f));
        }
        panels.iter().map(|panel| panel.integral).sum()
    }
}

struct Panel {
    low: f64,
    high: f64,
    integral: Scaled,
    /// The part of the integral's error that splitting would reduce.
    reducible: f64,
}

impl Panel {
    fn new(low: f64, high: f64, f: &mut impl FnMut(f64) -> Scaled) -> Self {
        let half = 0.5 * (high - low);
        let samples: [Scaled; 21] = std::array::from_fn(|k| {
            let inset = half * (1.0 - RULE[k.abs_diff(10)].0);
            f(if k < 10 { low + inset } else { high - inset })
        });
        let ln = samples.iter().fold(f64::NEG_INFINITY, |a, s| a.max(s.ln));
        let rounding = f64::EPSILON * (8.0 + 2.0 * ln.abs()).min(1e15);
        let (mut fine, mut coarse, mut mass, mut noise) = (0.0, 0.0, 0.0, 0.0);
        for (k, sample) in samples.iter().enumerate() {
            let (_, kronrod, lobatto) = RULE[k.abs_diff(10)];
            let factor = sample.factor_for(ln);
            fine += kronrod * factor * sample.value;
            coarse += lobatto * factor * sample.value;
            mass += kronrod * factor * sample.value.abs();
            noise += kronrod * factor * sample.error;
        }
        noise += rounding * mass;
        // The rules have degrees 19 and 31, so once they are close, the finer one is much closer.
        let coarse_error = (fine - coarse).abs();
        let gap = coarse_error * (10.0 * (coarse_error / mass).sqrt()).min(1.0);
        let integral = Scaled {
            ln: ln + half.ln(),
            value: fine,
            error: gap + noise,
        };
        Self {
            low,
            high,
            integral,
            reducible: if gap > noise { gap } else { 0.0 },
        }
    }
}

fn panel_to_split(panels: &[Panel], ln_floor: f64, tolerance: f64) -> Option<usize> {
    let ln = panels.iter().fold(ln_floor, |a, p| a.max(p.integral.ln));
    let (mut total, mut reducible, mut worst) = (0.0, 0.0, (0, 0.0));
    for (index, panel) in panels.iter().enumerate() {
        let factor = panel.integral.factor_for(ln);
        total += factor * panel.integral.value;
        reducible += factor * panel.reducible;
        if factor * panel.reducible > worst.1 {
            worst = (index, factor * panel.reducible);
        }
    }
    (reducible > tolerance * total.abs().max((ln_floor - ln).exp())).then_some(worst.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_rules_are_exact_to_their_degrees() {
        let power = |n| Panel::new(-1.0, 1.0, &mut |t: f64| Scaled::exp(0.0) * t.powi(n)).integral;
        assert!((power(30).value - 2.0 / 31.0).abs() < 1e-15);
        assert!(power(18).error < 1e-15 && power(20).error > 1e-9);
    }

    #[test]
    fn finds_a_narrow_peak_far_below_the_range_of_doubles() {
        let bump = |t: f64| Scaled::exp(-1e4 - 0.5 * ((t - 0.5001) / 1e-5).powi(2));
        let integral = Mesh::new(0.0, 1.0).integrate(f64::NEG_INFINITY, TOLERANCE, bump);
        let exact = -1e4 + (1e-5 * std::f64::consts::TAU.sqrt()).ln();
        assert!((integral.ln_value() - exact).abs() < 1e-9);
    }
}
