//! The error of a stand-in's tail. See "The Lanczos estimate" in `vignette("methods")`.
//!
//! A tail is `p = 1 / (2 pi i) * integral of exp(K(s) - s q) / s ds`. So to first order, an error
//! of `E(s)` in the cumulant generating function `K` moves it by at most
//! `1 / pi * integral of |exp(K(s) - s q) / s| E(s) |ds|`, along any path up from the saddlepoint.
//!
//! An eigenvalue `x` adds `f(x) = -ln(1 - 2 s x) / 2` to `K(s)`. Calibration makes the sum of a
//! polynomial exact, so `E` comes from the remainder: `f` less its least-squares fit by the powers
//! with known traces.
//!
//! The margins were fitted on the tuning set: seeds 1 to 600 of `known_case()` and 1 to 140 of
//! `varied_case()`, in `tests/testthat/helper-varied-forms.R`. Each form gave 14 tails on every
//! rung of up to three stages, or 21,900 results with an estimate below 0.05. A miss is one whose
//! true error exceeds both 1e-8 and the estimate. With the values here there is none.

use std::array::from_fn;
use std::f64::consts::PI;

use num_complex::Complex64 as Complex;

use super::calibration::{powers, weighted_sums, ByPower, Node, ORDER};
use super::sketch::Rules;
use super::stand_in::StandIn;
use crate::distribution::{Side, Tail};
use crate::exact::FIRST_ORDER;
use crate::matrix::storage::dense::dot;
use crate::numerics::roots::solve_increasing;
use crate::special::complex_ln_1p;

/// The margin on the geometric series for a rule's error, where theory gives 1. The tuning set has
/// 413 misses at 0, 17 at 0.5, one at 1 and none at 1.5.
const QUADRATURE_MARGIN: f64 = 2.0;
/// The margin on the second-order term for a settled eigenvalue, where theory gives 1. The tuning
/// set has 126 misses at 0, 29 at 0.6 and one at 1.
const COUPLING_MARGIN: f64 = 1.2;
/// The same with more than two traces, where that term is a curve across the crowd, which three points can
/// miss. Two flat spectra of a few hundred rows, outside the tuning set, needed up to 1.8.
const CUBIC_COUPLING_MARGIN: f64 = 2.0;

/// The coefficients of `x, x^2, ...`
type Polynomial = [Complex; ORDER];

impl StandIn {
    /// The relative error of `tail.p(side)` at `q`, as it would be with `order` exact traces.
    pub(crate) fn rel_error(&self, q: f64, tail: &Tail, side: Side, order: usize) -> f64 {
        if self.sum.is_point_mass() {
            let is_exact = self.sketch.top == 0.0 && self.misfit.iter().all(|&x| x == 0.0);
            return if is_exact { 0.0 } else { f64::INFINITY };
        }
        // `E(s)` leaves out the rounding that a form inherits. That is in `tail.error`, and where it is
        // large, not even the other tail can be trusted.
        if self.sum.rounding().is_some() && tail.error > FIRST_ORDER {
            return f64::INFINITY;
        }
        let q = q / self.scale;
        // Here and below, `min` turns NaN into an infinite error.
        let direct = (self.ln_tail_error(q, tail, order).exp_m1() + tail.error).min(f64::INFINITY);
        if side == tail.side {
            return direct;
        }
        // The small tail may be far off, and still known to be too small to matter.
        let mut absolute = direct * tail.p(tail.side);
        if direct >= 1.0 {
            absolute = absolute.min(self.chernoff_bound(q, tail.side, order));
        }
        (absolute / tail.p(side) + f64::EPSILON).min(f64::INFINITY)
    }

    /// The real part of `K(s) - s q`.
    fn height(&self, s: Complex, q: f64) -> f64 {
        let terms = self.axes.iter().map(|axis| {
            let rest = 1.0 - 2.0 * s * axis.weight;
            (2.0 * s * s * axis.linear_square / rest).re - 0.25 * axis.df * rest.norm_sqr().ln()
        });
        terms.sum::<f64>() + s.re * (self.constant - q)
    }

    /// The derivative of `K(s) - s q - ln s`.
    fn slope(&self, s: Complex, q: f64) -> Complex {
        let terms = self.axes.iter().map(|axis| {
            let inverse = (1.0 - 2.0 * s * axis.weight).inv();
            inverse * (axis.df * axis.weight + 2.0 * s * axis.linear_square * (1.0 + inverse))
        });
        terms.sum::<Complex>() + (self.constant - q) - s.inv()
    }

    /// A real `s` on `side`, of about `exp(u) / sd` until it nears the first pole of `K`.
    fn on_real_axis(&self, side: Side, u: f64) -> Complex {
        let weights = self.axes.iter().map(|axis| side.sign() * axis.weight);
        (side.sign() / (2.0 * weights.fold(0.0, f64::max) + self.sd * (-u).exp())).into()
    }

    /// The integral above over `p`, by the midpoint rule on a path of steepest descent.
    ///
    /// `E` at the saddlepoint alone will not do. It grows like `s^5` with four traces, and where
    /// one weight dominates, the integrand reaches far beyond that point.
    fn ln_tail_error(&self, q: f64, tail: &Tail, order: usize) -> f64 {
        const LIMIT: f64 = 30.0;
        let place = |u: f64| self.on_real_axis(tail.side, u);
        let excess = |u: f64| (tail.side.sign() * self.slope(place(u), q).re / self.sd).asinh();
        let u = solve_increasing(excess, 1.0, 1.0, (-LIMIT, LIMIT), 1e-4, 0.0);
        if u >= LIMIT || !tail.ln_p.is_finite() {
            return f64::INFINITY;
        }
        // A tiny imaginary step gives the second derivative with no cancellation.
        let (mut s, mut total) = (place(u), 0.0);
        let curvature = self.slope(s * Complex::new(1.0, 1e-20), q).im / (1e-20 * s.re);
        // The first step is the width of the integrand's peak, and each is 1.5 times the last.
        // With `E = 1` the sum should be at least 1: on the tuning set it is 0.965 to 1.83.
        let mut step = Complex::i() / curvature.sqrt();
        for _ in 0..40 {
            let middle = s + 0.5 * step;
            let weight = (self.height(middle, q) - tail.ln_p).exp() * (step / middle).norm() / PI;
            let part = weight * self.cgf_error(middle, order);
            total += part;
            if part <= 0.1 * total || !total.is_finite() {
                break;
            }
            s += step;
            // Within 45 degrees of straight up, the path keeps off the poles on the real axis.
            let downhill = -self.slope(s, q).conj();
            let lean = (downhill.re / downhill.im.max(0.0)).clamp(-1.0, 1.0);
            step = Complex::new(lean, 1.0) * (1.5 * step.norm() / lean.hypot(1.0));
        }
        total
    }

    /// `p <= exp(K(s) - s q)` for any real `s` on the tail's side; the least of eight is taken.
    fn chernoff_bound(&self, q: f64, side: Side, order: usize) -> f64 {
        let points = (1..9).map(|k| self.on_real_axis(side, 0.7 * f64::from(k)));
        let ln_bounds = points.map(|s| self.height(s, q) + self.cgf_error(s, order));
        ln_bounds.fold(0.0, f64::min).exp()
    }

    /// `E(s)`: how far the stand-in's `K(s)` may be from the form's.
    fn cgf_error(&self, s: Complex, order: usize) -> f64 {
        let (sketch, zero) = (&self.sketch, Complex::ZERO);
        // `f` less `s x + s^2 x^2`, where those traces are known: that leaves the fit well posed.
        let taylor = [s, if order > 1 { s * s } else { zero }, zero, zero];
        let reduced = |x: f64| -0.5 * complex_ln_1p(-2.0 * s * x) - combine(&taylor, powers(x));
        let mut values: Vec<_> = self.counts.iter().map(|node| reduced(node.value)).collect();
        let real = weighted_sums(&self.counts, |j| values[j].re);
        let imaginary = weighted_sums(&self.counts, |j| values[j].im);
        let [real, imaginary] = [real, imaginary].map(|sums| self.curvature.solve(sums, order));
        let fit = from_fn(|k| Complex::new(real[k], imaginary[k]));
        for (value, node) in values.iter_mut().zip(&self.counts) {
            *value -= combine(&fit, powers(node.value));
        }
        let polynomial = from_fn(|k| taylor[k] + fit[k]);

        // A Gauss rule is exact for the fit, so its error is that for `f`, which falls steadily.
        // For the remainder, two steps can agree by chance. Without symmetry, `k` steps are exact up
        // to degree `k - 1`, and gain nothing on the remainder until that is beyond the fit's.
        let crowd = match sketch.is_symmetric {
            true => quadrature_error(&sketch.crowd, s, 2, reduced),
            false if sketch.probe_steps <= order + 1 => {
                quadrature_error(&sketch.crowd, s, 1, reduced)
            }
            false => quadrature_error(&sketch.crowd, s, 1, |x| {
                reduced(x) - combine(&fit, powers(x))
            }),
        };
        let mean = quadrature_error(&sketch.mean, s, 2, |x| 2.0 * s * s / (1.0 - 2.0 * s * x));
        let misfits = (0..ORDER).map(|k| self.misfit[k].abs() * polynomial[k].norm());
        let lost_squares = if order > 1 { 0.0 } else { sketch.lost_squares };
        let margin = [COUPLING_MARGIN, CUBIC_COUPLING_MARGIN][usize::from(order > 2)];
        let coupling = margin * self.coupling_error(s, &polynomial);
        let of_spectrum = self.counting_error(&values) + coupling;
        let of_lost = s.norm_sqr() * lost_squares + misfits.sum::<f64>();
        (of_spectrum + crowd + mean + of_lost + self.rounding_error(s)).min(f64::INFINITY)
    }

    /// Given the remainder `e` at the crowd's nodes: how far the stand-in's sum of it is from the
    /// mean of the probes' sums, and how far that may be from the true sum.
    fn counting_error(&self, values: &[Complex]) -> f64 {
        let by_probe = &self.sketch.by_probe;
        let count = by_probe.columns() as f64;
        let probed = values[..by_probe.rows()].iter();
        let (real, imaginary): (Vec<f64>, Vec<f64>) = probed.map(|z| (z.re, z.im)).unzip();
        let sum = |counts: &[f64]| Complex::new(dot(counts, &real), dot(counts, &imaginary));
        let sums: Vec<_> = (0..by_probe.columns())
            .map(|i| sum(by_probe.col(i)))
            .collect();
        let mean = sums.iter().sum::<Complex>() / count;
        let seen = sums.iter().map(|sum| (sum - mean).norm_sqr()).sum::<f64>() / (count - 1.0);
        let nodes = || self.counts.iter().zip(values);
        let used: Complex = nodes().map(|(node, value)| node.weight * value).sum();
        let squares: f64 = nodes()
            .map(|(node, value)| node.weight * value.norm_sqr())
            .sum();
        // Student's quantile for 99.7% is 3.54 with 16 probes and 3.05 with 96. This is 3.78 and
        // 3.05: more where the probes are few, since their sums are skewed.
        let standard_errors = 2.9 + 14.0 / count;
        // Probes that happen to miss an eigenvalue also agree too well. Normal ones would have the
        // variance `2 sum e^2`, which is never less than that of signs, so it serves as a floor.
        let variance = seen.max(2.0 * squares);
        (mean - used).norm() + standard_errors * (variance / count).sqrt()
    }

    /// Taking out a vector with residual `r` leaves out `r^2 (e'(value) - e'(x)) / (value - x)`,
    /// where `e` is the remainder, and `x` is averaged over the crowd as the residual is spread.
    /// That is mostly about the middle, so the ends weigh 1/4 each and the middle 1/2.
    fn coupling_error(&self, s: Complex, polynomial: &Polynomial) -> f64 {
        let (low, high) = span(self.counts.iter());
        let errors = self.sketch.settled.iter().map(|one| {
            let sizes = [low, 0.5 * (low + high), high].map(|x| {
                let (y, sum) = (one.value, one.value + x);
                let of_powers = [0.0, 2.0, 3.0 * sum, 4.0 * (y * sum + x * x)];
                let of_log = 2.0 * s * s / ((1.0 - 2.0 * s * y) * (1.0 - 2.0 * s * x));
                (of_log - combine(polynomial, of_powers)).norm_sqr().sqrt()
            });
            one.residual_square * (0.25 * (sizes[0] + sizes[2]) + 0.5 * sizes[1])
        });
        errors.sum()
    }

    /// Each error of the stand-in's numbers, times the derivative of `K(s)` by that number.
    fn rounding_error(&self, s: Complex) -> f64 {
        let by_weights = self.axes.iter().map(|axis| {
            let inverse = (1.0 - 2.0 * s * axis.weight).norm_sqr().sqrt().recip();
            // A node counts once: the first trace holds the sum of the eigenvalues behind it.
            inverse * (axis.df.min(1.0) + 4.0 * s.norm_sqr() * inverse * axis.linear_square)
        });
        s.norm() * (self.weight_error * by_weights.sum::<f64>() + self.shift_error)
            + 0.5 * s.norm_sqr() * self.variance_error
    }
}

fn combine(coefficients: &Polynomial, terms: ByPower) -> Complex {
    coefficients.iter().zip(terms).map(|(a, x)| a * x).sum()
}

/// The least and the greatest of some nodes and 0.
fn span<'a>(nodes: impl Iterator<Item = &'a Node>) -> (f64, f64) {
    nodes.fold((0.0, 0.0), |(low, high), node| {
        (node.value.min(low), node.value.max(high))
    })
}

/// What later steps would add to the sum of `f`, for a rule that gains `degrees` a step.
///
/// For a function with a singularity at `1 / (2 s)`, each degree multiplies the error of the best
/// polynomial on `[low, high]` by `|a - b| / |a + b|`, where `a^2 = 1 - 2 s low` and
/// `b^2 = 1 - 2 s high`. At a `rate` for each step, the rest is `change * rate / (1 - rate)`.
fn quadrature_error(rules: &Rules, s: Complex, degrees: i32, f: impl Fn(f64) -> Complex) -> f64 {
    let sum = |rule: &[Node]| rule.iter().map(|x| x.weight * f(x.value)).sum::<Complex>();
    let (low, high) = span(rules.latest.iter().chain(&rules.earlier));
    let (a, b) = ((1.0 - 2.0 * s * low).sqrt(), (1.0 - 2.0 * s * high).sqrt());
    let rate = ((a - b) / (a + b)).norm().powi(degrees);
    let change = (sum(&rules.latest) - sum(&rules.earlier)).norm();
    // A singularity among the nodes gives a rate of 1, which rounding may leave just above that.
    QUADRATURE_MARGIN * change * rate / (1.0 - rate).max(0.0)
}
