//! A few scaled chi-squares that stand for many eigenvalues, known by four power sums.
//!
//! The sums are the moments of the measure `sum_j lambda_j delta(lambda_j)`. A quadrature rule for
//! that measure keeps them, and each node is a term with `df = mass / node`.

use super::polynomial::Axis;

pub struct Remainder {
    /// `sum_j lambda_j^k` for k from 1 to 4. The last ones may be mostly rounding.
    pub sums: [f64; 4],
    /// The size of the form's largest eigenvalue, which no node may pass by much.
    pub top: f64,
    /// Known only if all the eigenvalues have one sign.
    pub range: Option<Range>,
}

/// Estimates of the remaining eigenvalues nearest to 0 and farthest from it.
pub struct Range {
    pub near: f64,
    pub far: f64,
    /// Whether `far` is itself a repeated eigenvalue, with copies among those that remain.
    pub repeated: bool,
}

impl Remainder {
    /// Terms that keep as many of the sums as can be trusted. The caller makes up the mean.
    pub fn stand_ins(&self) -> Vec<Axis> {
        let [t1, t2, t3, _] = self.sums;
        let single = if self.range.is_some() {
            node(t2 / t1, t1)
        } else {
            // With both signs the mean says little of the spread.
            node(t3 / t2, t2 * t2 / t3)
        };
        let normal = Axis {
            linear_square: 0.5 * t2.max(0.0),
            ..Axis::central(0.0, 0.0)
        };
        let mut candidates = [self.blend(), self.gauss().to_vec(), vec![single]].into_iter();
        let plausible = |axes: &Vec<Axis>| !axes.is_empty() && axes.iter().all(|a| self.allows(a));
        candidates.find(plausible).unwrap_or(vec![normal])
    }

    fn allows(&self, axis: &Axis) -> bool {
        let right_sign = self.range.is_none() || axis.weight * self.sums[0] > 0.0;
        right_sign && axis.weight.abs() <= 1.02 * self.top && axis.df > 0.0 && axis.df < 1e12
    }

    /// Of all measures with these moments, the two-point Gauss rule has the lightest tail and the
    /// three-point Lobatto rule the heaviest. A smooth spectrum lies about midway between them, and
    /// one with a mass at its end nearer the second.
    fn blend(&self) -> Vec<Axis> {
        let Some(range) = &self.range else {
            return Vec::new();
        };
        let heavy = if range.repeated { 0.8 } else { 0.5 };
        let share = |share: f64| move |axis: Axis| Axis::central(axis.weight, share * axis.df);
        let light = self.gauss().into_iter().map(share(1.0 - heavy));
        light.chain(self.lobatto(range).map(share(heavy))).collect()
    }

    fn gauss(&self) -> [Axis; 2] {
        let [t1, t2, t3, t4] = self.sums;
        let determinant = t1 * t3 - t2 * t2;
        let (sum, product) = (
            (t1 * t4 - t2 * t3) / determinant,
            (t2 * t4 - t3 * t3) / determinant,
        );
        let outer = 0.5 * (sum + (sum * sum - 4.0 * product).sqrt().copysign(sum));
        let inner = product / outer;
        let outer_mass = (t2 - inner * t1) / (outer - inner);
        [node(outer, outer_mass), node(inner, t1 - outer_mass)]
    }

    fn lobatto(&self, &Range { near, far, .. }: &Range) -> [Axis; 3] {
        let t = self.sums;
        // Moments of the measure times `(lambda - near) (far - lambda)`, which has one node left.
        let inside = |k: usize| (near + far) * t[k + 1] - t[k + 2] - near * far * t[k];
        let middle = inside(1) / inside(0);
        let middle_mass = inside(0) / ((middle - near) * (far - middle));
        let far_mass = (t[1] - near * t[0] - middle_mass * (middle - near)) / (far - near);
        [
            node(far, far_mass),
            node(middle, middle_mass),
            node(near, t[0] - middle_mass - far_mass),
        ]
    }
}

fn node(place: f64, mass: f64) -> Axis {
    Axis::central(place, mass / place)
}
