//! Special functions, with both tails on the log scale.
//!
//! Each tail function evaluates the smaller tail directly (either one, where they are nearly
//! equal), in a time that is bounded whatever the parameters. A NaN argument gives a failed tail.
//!
//! statrs has no log scale, and loses digits or time at large shapes, so its tails serve only to
//! check these where both are sound.

mod beta;
mod chi_square;
mod gamma;
mod logs;
mod normal;
#[cfg(test)]
mod tests;
mod uniform;

pub(crate) use beta::beta_prime_tail;
pub(crate) use chi_square::chi_square_tail;
pub(crate) use gamma::{gamma_tail, ln_gamma_density};
pub(crate) use logs::{complex_ln_1p, ln_ratio, tangent_gap};
pub(crate) use normal::normal_tail;

use crate::distribution::{Side, Tail};

/// A tail whose only error is rounding, which grows with the size of the logarithm. The two numbers
/// are round ones that cover every row of `reference.csv`, as the tests check.
fn rounded(side: Side, ln_p: f64) -> Tail {
    if ln_p == f64::NEG_INFINITY {
        return Tail::empty(side);
    }
    Tail::new(side, ln_p, f64::EPSILON * (128.0 - 8.0 * ln_p))
}

/// The tail of a variable on `(0, inf)`, where it needs no computing.
fn trivial_tail(valid: bool, x: f64) -> Option<Tail> {
    if !valid || x.is_nan() {
        Some(Tail::failed(crate::error::Doubt::MissingInput))
    } else if x <= 0.0 {
        Some(Tail::empty(Side::Lower))
    } else {
        (x == f64::INFINITY).then(|| Tail::empty(Side::Upper))
    }
}

/// `first + a_1 / (b_1 + a_2 / (b_2 + ...))` for `part(n) = (a_n, b_n)`, summed as the series of
/// differences between convergents. No denominator may vanish.
fn continued_fraction(first: f64, part: impl Fn(f64) -> (f64, f64)) -> f64 {
    let (numerator, denominator) = part(1.0);
    let mut ratio = 1.0 / denominator;
    let mut step = numerator * ratio;
    let mut sum = first + step;
    let mut n = 2.0;
    while step.abs() > 0.25 * f64::EPSILON * sum.abs() {
        let (numerator, denominator) = part(n);
        let carried = numerator * ratio;
        ratio = 1.0 / (denominator + carried);
        step *= -carried * ratio;
        sum += step;
        n += 1.0;
    }
    sum
}
