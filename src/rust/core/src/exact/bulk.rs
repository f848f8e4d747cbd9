//! Where most of a form's probability lies: it picks the tail, and starts the saddlepoint search.

use crate::distribution::Side;
use crate::form::term_sums::{sum_over, Summand};
use crate::form::ChisqSum;
use crate::simd::{Lanes, Simd};

/// The mean and variance of `(Q - shift) / scale`.
#[derive(Clone, Copy)]
pub(crate) struct Bulk {
    pub mean: f64,
    pub variance: f64,
}

impl Bulk {
    pub(crate) fn of(form: &ChisqSum) -> Self {
        let inverse = 1.0 / form.scale();
        let [mean, half_variance] = sum_over(form.weights(), form, Moments(inverse));
        let variance = 2.0 * half_variance + (form.sigma() * inverse).powi(2);
        Self { mean, variance }
    }

    /// The side of the mean on which q lies.
    pub(crate) fn side_of(&self, form: &ChisqSum, q: f64) -> Side {
        Side::from_lower_tail((q - form.shift()) / form.scale() < self.mean)
    }
}

/// The mean and half the variance, for weights multiplied by this factor.
struct Moments(f64);

impl Summand<2> for Moments {
    #[inline(always)]
    fn at<S: Simd>(&self, weight: Lanes<S>, df: Lanes<S>, ncp: Lanes<S>) -> [Lanes<S>; 2] {
        let (weight, count) = (weight * self.0, df + ncp);
        [weight * count, weight * weight * (count + ncp)]
    }
}
