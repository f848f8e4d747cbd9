//! Adaptive quadrature on the log scale.

use std::array::from_fn;

use super::allowance;
use super::lobatto_kronrod::{self as rule, POINTS};
use super::panel_functions::{Function, Nodes};
use crate::numerics::scaled::Scaled;
use crate::runtime::poll;

/// How many standard deviations a normal bump or step reaches before it is below `1e-13`.
pub(crate) const REACH: f64 = 7.5;

/// A sample further below a panel's largest is dropped.
const LN_LOST: f64 = -600.0;

const MOST_SPLITS: usize = 100;

/// The logarithm of a value that an integrand may drop.
pub(crate) fn ln_negligible(ln_floor: f64, tolerance: f64) -> f64 {
    ln_floor + tolerance.ln() - 5.0
}

/// A nested integral that lies between `exp(ln_least)` and `exp(ln_most)`, given as a function of
/// its floor. A floor far too low wastes much work, and one far too high is soon found out, so the
/// floor is lowered until the integral reaches it.
pub(crate) fn descend(ln_least: f64, ln_most: f64, integral: impl Fn(f64) -> Scaled) -> Scaled {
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

/// The panels with which an integration starts.
pub(crate) struct Mesh {
    /// Ascending.
    ends: Vec<f64>,
    kinked: bool,
}

impl Mesh {
    pub(crate) fn new(low: f64, high: f64) -> Self {
        let ends = if low < high { vec![low, high] } else { vec![] };
        Self {
            ends,
            kinked: false,
        }
    }

    /// Warns that the integrand may have kinks that no cut marks, as an integral of steps has.
    pub(crate) fn expect_kinks(&mut self) {
        self.kinked = true;
    }

    /// Cuts at `point`, unless the panel that holds it is no wider than `width`.
    pub(crate) fn cut(&mut self, point: f64, width: f64) {
        let after = self.ends.partition_point(|&end| end <= point);
        if after > 0 && after < self.ends.len() && self.ends[after] - self.ends[after - 1] > width {
            self.ends.insert(after, point);
        }
    }

    /// Makes the panels near `centre` narrow enough for a bump or step of that `spread`.
    pub(crate) fn resolve(&mut self, centre: f64, spread: f64) {
        self.resolve_through(centre, spread, |point| point);
    }

    /// The same for many `(centre, spread)`, from the narrowest on. Each gets some room to spare,
    /// or a run of similar features would shave a thin panel off for every one of them.
    pub(crate) fn resolve_all(&mut self, features: impl Iterator<Item = (f64, f64)>) {
        let mut latest = (0.0, f64::NEG_INFINITY);
        for (centre, spread) in features {
            if (centre - latest.0).abs() > REACH * (latest.1 - spread) {
                latest = (centre, 1.3 * spread);
                self.resolve(latest.0, latest.1);
            }
        }
    }

    /// The same, for a feature on another scale, which the monotone `place` maps to the mesh's.
    pub(crate) fn resolve_through(&mut self, centre: f64, spread: f64, place: impl Fn(f64) -> f64) {
        let points = [0.0, -REACH, REACH].map(|reach| place(centre + reach * spread));
        let width = 0.75 * (points[2] - points[1]).abs();
        points.into_iter().for_each(|point| self.cut(point, width));
    }

    /// The integral of `f`, to `tolerance` relative to itself or to `exp(ln_floor)`, whichever
    /// is larger. Its error includes those of `f`.
    pub(crate) fn integrate(
        &self,
        ln_floor: f64,
        tolerance: f64,
        mut f: impl FnMut(f64) -> Scaled,
    ) -> Scaled {
        self.integrate_panels(ln_floor, tolerance, |nodes| nodes.map(&mut f))
    }

    /// The same, for an `f` that takes the nodes of a panel together.
    pub(crate) fn integrate_panels(
        &self,
        ln_floor: f64,
        tolerance: f64,
        mut f: impl FnMut(&Nodes) -> [Scaled; POINTS],
    ) -> Scaled {
        poll();
        if allowance::is_spent() {
            return Scaled::ZERO;
        }
        let spans = self.ends.windows(2).filter(|ends| ends[0] < ends[1]);
        let mut panels: Vec<_> = spans
            .map(|e| Panel::new(e[0], e[1], self.kinked, &mut f))
            .collect();
        let first_panels = panels.len();
        for _ in 0..MOST_SPLITS {
            let Some(worst) = panel_to_split(&panels, ln_floor, tolerance) else {
                break;
            };
            let Panel { low, high, .. } = panels[worst];
            let middle = 0.5 * (low + high);
            panels[worst] = Panel::new(low, middle, self.kinked, &mut f);
            panels.push(Panel::new(middle, high, self.kinked, &mut f));
        }
        allowance::spend(2 * panels.len() - first_panels);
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
    fn new(
        low: f64,
        high: f64,
        kinked: bool,
        f: &mut impl FnMut(&Nodes) -> [Scaled; POINTS],
    ) -> Self {
        let half = 0.5 * (high - low);
        let samples = f(&from_fn(|k| {
            let inset = half * (1.0 - rule::node(k).abs());
            if k < POINTS / 2 {
                low + inset
            } else {
                high - inset
            }
        }));
        let ln = samples
            .iter()
            .fold(f64::NEG_INFINITY, |a, s| if s.ln > a { s.ln } else { a });
        let falls = samples.map(|sample| sample.ln - ln.max(f64::MIN));
        let factors = Function::Exp.at(&falls.map(|fall| fall.clamp(LN_LOST, 0.0)));
        let factors: Nodes = from_fn(|k| if falls[k] < LN_LOST { 0.0 } else { factors[k] });
        let values: Nodes = from_fn(|k| samples[k].value * factors[k]);
        let mass = rule::apply(&values.map(f64::abs));
        let rounding = f64::EPSILON * (8.0 + 2.0 * ln.abs()).min(1e15);
        let noise = rounding * mass + rule::apply(&from_fn(|k| samples[k].error * factors[k]));
        let gap = rule::error(&values, mass, kinked);
        let integral = Scaled {
            ln: ln + half.ln(),
            value: rule::apply(&values),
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
    fn finds_a_narrow_peak_far_below_the_range_of_doubles() {
        let bump = |t: f64| Scaled::exp(-1e4 - 0.5 * ((t - 0.5001) / 1e-5).powi(2));
        let integral = Mesh::new(0.0, 1.0).integrate(f64::NEG_INFINITY, 4e-9, bump);
        let exact = -1e4 + (1e-5 * std::f64::consts::TAU.sqrt()).ln();
        assert!((integral.ln_value() - exact).abs() < 1e-9);
    }
}
