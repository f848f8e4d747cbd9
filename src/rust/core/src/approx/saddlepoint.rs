//! Kuonen's saddlepoint approximation: `P(Q > q) = 1 - Phi(w + ln(v / w) / w)`, where `K'(s) = q`,
//! `w^2 = 2 (s q - K(s))` and `v^2 = s^2 K''(s)`.

use crate::distribution::{Distribution, Extent};
use crate::distribution::{Side, Tail};
use crate::exact;
use crate::form::{ChisqSum, Term};
use crate::numerics::roots::solve_increasing;
use crate::runtime::poll_at;
use crate::special::{normal_tail, tangent_gap};

/// The size of `ln(v / w) / w` past which it is no small correction, and the formula need not even
/// be monotone. It stays near 1/2 or below while every term has a degree of freedom or more.
const LARGEST_CORRECTION: f64 = 1.0;

const ATOM_TOLERANCE: f64 = 1e-6;

pub(crate) struct Saddlepoint<'a> {
    form: &'a ChisqSum,
    scale: f64,
    /// Of `(Q - shift) / scale`.
    mean: f64,
    variance: f64,
    skewness: f64,
}

impl<'a> Saddlepoint<'a> {
    pub(crate) fn new(form: &'a ChisqSum) -> Self {
        let cumulants = form.cumulants(3);
        let (scale, variance) = (cumulants.scale, cumulants.scaled[1]);
        let mean = form.terms().map(|t| t.weight / scale * (t.df + t.ncp));
        Self {
            form,
            scale,
            mean: mean.sum(),
            variance,
            skewness: cumulants.scaled[2] / variance / variance.sqrt(),
        }
    }

    /// `w` and `ln(v / w) / w`, for `x = (q - shift) / scale` inside the support.
    fn deviate(&self, x: f64) -> (f64, f64) {
        let sign = (x - self.mean).signum();
        let (x, excess) = (sign * x, (x - self.mean).abs());
        // Closer to the mean than this, the cubes in `v^2 - w^2` could underflow.
        if excess <= 1e-30 * self.variance.sqrt() {
            return (0.0, self.skewness / 6.0);
        }
        let oriented = Oriented::new(self.form, sign / self.scale);
        let misfit = |ln_gap: f64| {
            let slope = oriented.slope(ln_gap.exp());
            // K' is compared with x from whichever is nearer, the mean or 0, lest it cancel.
            if excess <= x.abs() {
                (excess / slope.above_mean).ln()
            } else {
                ((slope.negative + x.max(0.0)) / (slope.positive + (-x).max(0.0))).ln()
            }
        };
        let limits = (-744.0, 709.0);
        let start = (0.5 * self.variance / excess)
            .ln()
            .clamp(limits.0, limits.1);
        let ln_gap = solve_increasing(misfit, start, 1.0, limits, f64::EPSILON, 2.0 * f64::EPSILON);
        let (w, correction) = oriented.deviate(ln_gap.exp());
        (sign * w, sign * correction)
    }
}

impl Distribution for Saddlepoint<'_> {
    fn tail(&self, q: f64) -> Tail {
        let (low, high) = self.form.support();
        let shift = self.form.shift();
        let x = (q - shift) / self.scale;
        let tail = if q == shift && self.form.has_atom() {
            // The formula is smooth, and has no value for the jump.
            exact::tail(self.form, q, ATOM_TOLERANCE)
        } else if x <= (low - shift) / self.scale {
            Tail::empty(Side::Lower)
        } else if x >= (high - shift) / self.scale {
            Tail::empty(Side::Upper)
        } else {
            let (w, correction) = self.deviate(x);
            let tail = normal_tail(w + correction);
            if correction.abs() > LARGEST_CORRECTION {
                tail.with_problem("the form is too skewed for the saddlepoint approximation")
            } else {
                tail
            }
        };
        Tail {
            error: f64::NAN,
            ..tail
        }
    }

    fn extent(&self) -> Extent {
        Extent::of(self.form)
    }
}

/// The form times `factor`, whose sign makes the saddlepoint positive. The unknown is the `gap` in
/// `s = 1 / (2 (top + gap))`, which keeps its precision both at the pole and at infinity.
struct Oriented<'a> {
    form: &'a ChisqSum,
    factor: f64,
    /// The largest weight, or 0 if none is positive.
    top: f64,
    sigma: f64,
}

/// `K'(s) = positive - negative = mean + above_mean`, each a sum of positive terms.
struct Slope {
    positive: f64,
    negative: f64,
    above_mean: f64,
}

impl<'a> Oriented<'a> {
    fn new(form: &'a ChisqSum, factor: f64) -> Self {
        let (low, high) = form.extreme_weights();
        Self {
            form,
            factor,
            top: (low * factor).max(high * factor),
            sigma: form.sigma() * factor.abs(),
        }
    }

    /// Each term with its `r = 1 / (1 - 2 weight s)` and `e = r - 1`.
    fn tilted(&self, gap: f64) -> impl Iterator<Item = (Term, f64, f64)> + '_ {
        self.form.terms().enumerate().map(move |(j, term)| {
            poll_at(j);
            let weight = term.weight * self.factor;
            let distance = gap + (self.top - weight);
            (
                Term { weight, ..term },
                (gap + self.top) / distance,
                weight / distance,
            )
        })
    }

    /// `sigma s`.
    fn normal_tilt(&self, gap: f64) -> f64 {
        0.5 * self.sigma / (gap + self.top)
    }

    fn slope(&self, gap: f64) -> Slope {
        let normal = self.sigma * self.normal_tilt(gap);
        let (mut positive, mut negative, mut above_mean) = (normal, 0.0, normal);
        for (Term { weight, df, ncp }, r, e) in self.tilted(gap) {
            let pull = ncp * r.min(f64::MAX);
            let part = weight * r * (df + pull);
            positive += part.max(0.0);
            negative += (-part).max(0.0);
            above_mean += weight * e * (df + ncp + pull);
        }
        Slope {
            positive,
            negative,
            above_mean,
        }
    }

    /// `v^2 - w^2` is summed term by term, since it is of third order at the mean.
    fn deviate(&self, gap: f64) -> (f64, f64) {
        let normal = self.normal_tilt(gap).powi(2);
        let (mut w_square, mut v_square, mut difference) = (normal, normal, 0.0);
        for (Term { df, ncp, .. }, r, e) in self.tilted(gap) {
            let (central, pull) = (tangent_gap(e, || r.ln()), ncp * e * e);
            w_square += df * central + pull;
            v_square += 0.5 * df * e * e + pull * r;
            difference += df * cubic_remainder(e, central) + pull * e;
        }
        let w = w_square.sqrt();
        let ln_ratio = if difference.abs() < 0.5 * w_square {
            (difference / w_square).ln_1p()
        } else {
            (v_square / w_square).ln()
        };
        // Where v overflows, w is so large that the correction is below its rounding. Where w does,
        // `min` turns the NaN that it may leave into infinity.
        if ln_ratio.is_finite() {
            (w, 0.5 * ln_ratio / w)
        } else {
            (w.min(f64::INFINITY), 0.0)
        }
    }
}

/// `ln(1 + e) - e + e^2 / 2`, given `central = e - ln(1 + e)`.
fn cubic_remainder(e: f64, central: f64) -> f64 {
    if e.abs() > 0.01 {
        return 0.5 * e * e - central;
    }
    e * e
        * e
        * (3..11u8)
            .rev()
            .fold(0.0, |sum, k| 1.0 / f64::from(k) - e * sum)
}
