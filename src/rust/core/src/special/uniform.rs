//! Temme's uniform expansion, for gamma and beta tails near the mean when the shape is large.
//!
//! In the variable `eta` whose square is `2 deviance / a`, the density is proportional to
//! `exp(-a eta^2 / 2) f(eta)`. Integrating the power series of `f` by parts leaves a normal tail
//! and a correction.

use super::logs::LN_SQRT_2PI;
use super::normal::mills_ratio;
use super::rounded;
use crate::distribution::{Side, Tail};

const TERMS: usize = 26;

/// The Taylor coefficients of `f`.
pub(crate) struct Expansion([f64; TERMS]);

impl Expansion {
    /// For a beta distribution whose shapes have `ratio = a / b <= 1`; 0 gives the gamma.
    ///
    /// `f = eta / m`, where the scaled distance `m` from the mean solves
    /// `m m' = eta (1 + skew m - bend m^2)`. The caller gives `skew = (1 - ratio) / sqrt(1 + ratio)`
    /// and `bend = ratio / (1 + ratio)`.
    pub(crate) const fn new(skew: f64, bend: f64) -> Self {
        // m = eta sum_n m[n] eta^n, and likewise m^2 = eta^2 sum_n square[n] eta^n.
        let (mut m, mut square, mut f) = ([1.0; TERMS], [1.0; TERMS], [1.0; TERMS]);
        let mut n = 1;
        while n < TERMS {
            let earlier = if n >= 2 { square[n - 2] } else { 0.0 };
            square[n] = 2.0 * (skew * m[n - 1] - bend * earlier) / (n + 2) as f64;
            let (mut cross, mut product) = (0.0, 0.0);
            let mut k = 1;
            while k < n {
                cross += m[k] * m[n - k];
                product += m[k] * f[n - k];
                k += 1;
            }
            m[n] = 0.5 * (square[n] - cross);
            f[n] = -m[n] - product;
            n += 1;
        }
        Self(f)
    }

    /// Whether the expansion reaches double precision.
    pub(crate) fn covers(a: f64, deviance: f64) -> bool {
        a >= 20.0 && deviance <= 0.25 * a
    }

    /// The tail on `side`, which is the side of the mean where the point lies.
    pub(crate) fn tail(&self, a: f64, deviance: f64, side: Side) -> Tail {
        let inverse = 1.0 / a;
        let z = (2.0 * deviance).sqrt();
        let width = inverse.sqrt();
        let eta = side.sign() * z * width;
        // The correction's coefficients satisfy c[n] = f[n + 1] + (n + 2) c[n + 2] / a.
        let (mut next, mut after, mut sum) = (0.0, 0.0, 0.0);
        for n in (0..TERMS - 1).rev() {
            (next, after) = (self.0[n + 1] + (n + 2) as f64 * inverse * after, next);
            sum = sum * eta + next;
        }
        let correction = side.sign() * width * sum / (1.0 + after * inverse);
        rounded(
            side,
            (mills_ratio(z) + correction).ln() - deviance - LN_SQRT_2PI,
        )
    }
}
