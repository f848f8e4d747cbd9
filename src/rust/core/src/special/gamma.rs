//! The gamma distribution with unit scale.

use std::f64::consts::LN_2;

use super::logs::{
    ln_ratio, ln_rising, stirling_remainder, tangent_gap, LN_SQRT_2PI, STIRLING_FROM,
};
use super::uniform::Expansion;
use super::{continued_fraction, rounded, trivial_tail};
use crate::distribution::{ln_complement, Side, Tail};

const EXPANSION: Expansion = Expansion::new(1.0, 0.0);

/// The tail at `x` of a gamma variable with a positive, finite `shape`.
pub(crate) fn gamma_tail(shape: f64, x: f64) -> Tail {
    if let Some(tail) = trivial_tail(shape > 0.0 && shape.is_finite(), x) {
        return tail;
    }
    if shape >= STIRLING_FROM {
        let deviance = deviance(shape, x);
        if Expansion::covers(shape, deviance) {
            return EXPANSION.tail(shape, deviance, Side::from_lower_tail(x < shape));
        }
    }
    if shape < 1.0 && x < 2.0 {
        smaller_of(ln_lower_for_small_shape(shape, x))
    } else if x < shape + 1.0 {
        smaller_of(ln_poisson(shape, x) + lower_series(shape, x).ln())
    } else {
        // Legendre's fraction.
        let excess = x - shape + 1.0;
        let fraction = continued_fraction(excess, |n| (n * (shape - n), excess + 2.0 * n));
        rounded(
            Side::Upper,
            ln_poisson(shape, x) + ln_ratio(shape, fraction),
        )
    }
}

/// The log density at `x` of a gamma variable with a positive, finite `shape`.
pub(crate) fn ln_gamma_density(shape: f64, x: f64) -> f64 {
    if x < 0.0 || x == f64::INFINITY {
        f64::NEG_INFINITY
    } else if shape == 1.0 {
        -x
    } else if shape < STIRLING_FROM || x == 0.0 {
        (shape - 1.0) * x.ln() - x - libm::lgamma(shape)
    } else {
        ln_poisson(shape, x) + ln_ratio(shape, x)
    }
}

/// `ln(x^a exp(-x) / Gamma(a + 1))`.
pub(super) fn ln_poisson(a: f64, x: f64) -> f64 {
    if a < STIRLING_FROM {
        a * x.ln() - x - libm::lgamma(a + 1.0)
    } else {
        -deviance(a, x) - stirling_remainder(a) - 0.5 * a.ln() - LN_SQRT_2PI
    }
}

/// The smaller tail, from a lower one whose logarithm has full relative precision.
pub(super) fn smaller_of(ln_lower: f64) -> Tail {
    if ln_lower > -LN_2 {
        rounded(Side::Upper, ln_complement(ln_lower))
    } else {
        rounded(Side::Lower, ln_lower)
    }
}

/// `x - a - a ln(x / a)`.
fn deviance(a: f64, x: f64) -> f64 {
    a * tangent_gap((x - a) / a, || ln_ratio(x, a))
}

/// `sum_n x^n / ((a + 1) ... (a + n))`.
fn lower_series(mut a: f64, x: f64) -> f64 {
    let (mut term, mut sum) = (1.0, 1.0);
    while term > 0.25 * f64::EPSILON * sum {
        a += 1.0;
        term *= x / a;
        sum += term;
    }
    sum
}

/// `P = x^a / Gamma(a + 1) (1 + a sum_n (-x)^n / (n! (a + n)))`. Each factor's logarithm is in
/// proportion to `a`, so the upper tail survives however small `a` is.
fn ln_lower_for_small_shape(a: f64, x: f64) -> f64 {
    let (mut n, mut power, mut sum) = (0.0, 1.0f64, 0.0);
    while power.abs() > f64::EPSILON {
        n += 1.0;
        power *= -x / n;
        sum += power / (a + n);
    }
    let ln_factorial = if a < 0.2 {
        ln_rising(1.0, a)
    } else {
        libm::lgamma(a + 1.0)
    };
    a * x.ln() - ln_factorial + (a * sum).ln_1p()
}
