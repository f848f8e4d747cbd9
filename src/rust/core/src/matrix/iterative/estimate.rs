//! The error of a stand-in's tail.
//!
//! With `K` the cumulant generating function and `c` the saddlepoint of `K(s) - s q - ln |s|`, a
//! small change in `K` moves the log tail by its value at `c`. An eigenvalue adds
//! `f(x) = -ln(1 - 2 c x) / 2` to `K(c)`. Calibration makes the sum of a polynomial exact, so what
//! counts is the remainder `g`: `f` less its least-squares fit by the powers with known traces.

use super::calibration::{inner, powers, weighted_sums, ByPower};
use super::rule::{Node, Rules};
use super::stand_in::StandIn;
use crate::distribution::{Side, Tail};
use crate::matrix::storage::dense::dot;
use crate::numerics::roots::solve_increasing;

/// The standard errors of a mean of `count` probes that some three cases in 1,000 pass: Student's
/// quantile, with a little more for the skewness of squares.
fn standard_errors(count: f64) -> f64 {
    2.9 + 14.0 / count
}

impl StandIn {
    /// The relative error of `tail.p(side)` at `q`, as it would be with `order` exact traces.
    pub(crate) fn rel_error(&self, q: f64, tail: &Tail, side: Side, order: usize) -> f64 {
        if self.sum.is_point_mass() {
            let is_exact = self.sketch.top == 0.0 && self.misfit.iter().all(|&x| x == 0.0);
            return if is_exact { 0.0 } else { f64::INFINITY };
        }
        let q = q / self.scale;
        let direct = self
            .saddlepoint(q, tail.side)
            .filter(|_| tail.ln_p.is_finite());
        let direct = direct.map_or(f64::NAN, |c| self.ln_error(c, order).exp_m1() + tail.error);
        if side == tail.side {
            return direct.min(f64::INFINITY);
        }
        // The small tail may be far off, and still known to be too small to matter.
        let absolute = match direct * tail.p(tail.side) {
            absolute if direct < 1.0 => absolute,
            absolute => absolute.min(self.chernoff_bound(q, tail.side, order)),
        };
        (absolute / tail.p(side) + f64::EPSILON).min(f64::INFINITY)
    }

    fn spread(&self) -> f64 {
        let variances = (self.axes.iter())
            .map(|axis| 2.0 * axis.df * axis.weight.powi(2) + 4.0 * axis.linear_square);
        variances.sum::<f64>().sqrt()
    }

    /// The reciprocal of the distance from 0 to the first pole of `K` on `side`.
    fn inverse_pole(&self, side: Side) -> f64 {
        let weights = self.axes.iter().map(|axis| side.sign() * axis.weight);
        2.0 * weights.fold(0.0, f64::max)
    }

    fn saddlepoint(&self, q: f64, side: Side) -> Option<f64> {
        const LIMIT: f64 = 30.0;
        let (pole, spread) = (self.inverse_pole(side), self.spread());
        let place = |u: f64| side.sign() / (pole + spread * (-u).exp());
        let slope = |u: f64| {
            let c = place(u);
            let terms = self.axes.iter().map(|axis| {
                let inverse = 1.0 / (1.0 - 2.0 * c * axis.weight);
                inverse * (axis.df * axis.weight + 2.0 * c * axis.linear_square * (1.0 + inverse))
            });
            (side.sign() * (terms.sum::<f64>() + self.constant - q - 1.0 / c) / spread).asinh()
        };
        let u = solve_increasing(slope, 1.0, 1.0, (-LIMIT, LIMIT), 0.01, 0.0);
        (u < LIMIT).then(|| place(u))
    }

    /// `P <= exp(K(c) - c q)` for any `c` on the tail's side.
    fn chernoff_bound(&self, q: f64, side: Side, order: usize) -> f64 {
        let (pole, spread) = (self.inverse_pole(side), self.spread());
        let ln_bound = |doublings: i32| {
            let c = side.sign() / (pole + spread * 0.5f64.powi(doublings));
            let terms = self.axes.iter().map(|axis| {
                let rest = 1.0 - 2.0 * c * axis.weight;
                2.0 * c * c * axis.linear_square / rest - 0.5 * axis.df * rest.ln()
            });
            terms.sum::<f64>() + c * (self.constant - q) + self.ln_error(c, order)
        };
        (1..9).map(ln_bound).fold(0.0, f64::min).exp()
    }

    /// The error of `K(c)`.
    fn ln_error(&self, c: f64, order: usize) -> f64 {
        let sketch = &self.sketch;
        // Without its first two terms, which keeps the digits and leaves the fit well posed.
        let known = |k: usize| f64::from(u8::from(k < order));
        let taylor = [c, known(1) * c * c, 0.0, 0.0];
        let reduced = |x: f64| -0.5 * (-2.0 * c * x).ln_1p() - inner(&taylor, &powers(x));
        let mut values: Vec<f64> = self.counts.iter().map(|node| reduced(node.value)).collect();
        let fit = self
            .curvature
            .solve(weighted_sums(&self.counts, |j| values[j]), order);
        for (value, node) in values.iter_mut().zip(&self.counts) {
            *value -= inner(&fit, &powers(node.value));
        }
        let polynomial = std::array::from_fn(|k| taylor[k] + fit[k]);

        let remainder = |x: f64| reduced(x) - inner(&fit, &powers(x));
        let crowd = quadrature_error(&sketch.crowd, c, remainder, sketch.is_symmetric);
        let linear = |x: f64| 2.0 * c * c / (1.0 - 2.0 * c * x);
        let misfits = self
            .misfit
            .iter()
            .zip(polynomial)
            .map(|(x, a)| (x * a).abs());
        let error = self.counting_error(&values)
            + crowd
            + quadrature_error(&sketch.mean, c, linear, true)
            + self.coupling_error(c, &polynomial)
            + misfits.sum::<f64>()
            + (c * self.misfit[0]).abs()
            + c * c * (2.0 * sketch.lost_linear + (1.0 - known(1)) * sketch.lost_squares)
            + self.rounding_error(c);
        error.min(f64::INFINITY)
    }

    /// From the probes' own sums of `g`, given its values at the crowd's nodes.
    fn counting_error(&self, values: &[f64]) -> f64 {
        let by_probe = &self.sketch.by_probe;
        let count = by_probe.columns() as f64;
        let sums: Vec<f64> = (0..by_probe.columns())
            .map(|i| dot(by_probe.col(i), &values[..by_probe.rows()]))
            .collect();
        let mean = sums.iter().sum::<f64>() / count;
        let variance = sums.iter().map(|sum| (sum - mean).powi(2)).sum::<f64>() / (count - 1.0);
        let used: f64 = self
            .counts
            .iter()
            .zip(values)
            .map(|(node, g)| node.weight * g)
            .sum();
        (mean - used).abs() + standard_errors(count) * (variance / count).sqrt()
    }

    /// Taking out a vector with residual `r` leaves out `r^2 (g'(value) - g'(x)) / (value - x)`,
    /// averaged over `x` in the crowd, where a Lanczos residual lies mostly about the middle.
    fn coupling_error(&self, c: f64, polynomial: &ByPower) -> f64 {
        let (low, high) = span(self.counts.iter());
        let errors = self.sketch.settled.iter().map(|one| {
            let value = one.value;
            let difference = |x: f64| {
                let of_slopes = [
                    0.0,
                    2.0,
                    3.0 * (value + x),
                    4.0 * (value * (value + x) + x * x),
                ];
                2.0 * c * c / ((1.0 - 2.0 * c * value) * (1.0 - 2.0 * c * x))
                    - inner(polynomial, &of_slopes)
            };
            let sizes = [low, 0.5 * (low + high), high].map(|x| difference(x).abs());
            one.residual_square * (0.3 * (sizes[0] + sizes[2]) + 0.6 * sizes[1])
        });
        errors.sum()
    }

    fn rounding_error(&self, c: f64) -> f64 {
        let slopes = self.axes.iter().map(|axis| {
            let inverse = 1.0 / (1.0 - 2.0 * c * axis.weight);
            // The first trace holds the crowd's sum, so its errors do not add up.
            inverse * (axis.df.min(1.0) + 4.0 * c * c * inverse * axis.linear_square)
        });
        let constant = self.noise.constant + 4.0 * f64::EPSILON * self.constant.abs();
        c.abs() * (self.noise.weight * slopes.sum::<f64>() + constant)
    }
}

/// The least and the greatest of some nodes and 0.
fn span<'a>(nodes: impl Iterator<Item = &'a Node>) -> (f64, f64) {
    nodes.fold((0.0, 0.0), |(low, high), node| {
        (node.value.min(low), node.value.max(high))
    })
}

/// What later steps would add, from the last step's change and the rate at which polynomials
/// approach a function with a singularity at `1 / (2 c)`. A Gauss rule gains two degrees a step.
fn quadrature_error(rules: &Rules, c: f64, function: impl Fn(f64) -> f64, is_gauss: bool) -> f64 {
    let sum = |rule: &[Node]| {
        rule.iter()
            .map(|node| node.weight * function(node.value))
            .sum::<f64>()
    };
    let (low, high) = span(rules.latest.iter().chain(&rules.earlier));
    let (near, far) = ((1.0 - 2.0 * c * high).sqrt(), (1.0 - 2.0 * c * low).sqrt());
    let rate = ((far - near) / (far + near))
        .abs()
        .powi(if is_gauss { 2 } else { 1 });
    (sum(&rules.latest) - sum(&rules.earlier)).abs() * (0.03 + 3.0 * rate / (1.0 - rate))
}
