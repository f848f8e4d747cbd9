//! Where most of a form's probability lies: it picks the tail, and starts the saddlepoint search.

use crate::form::ChisqSum;
use crate::simd::{dispatch, Lanes, Simd, WithSimd};
use crate::tail::Side;

/// The mean and variance of `(Q - shift) / scale`.
#[derive(Clone, Copy)]
pub struct Bulk {
    pub mean: f64,
    pub variance: f64,
}

impl Bulk {
    pub fn of(form: &ChisqSum) -> Self {
        dispatch(Sums(form))
    }

    /// The side of the mean on which q lies.
    pub fn side_of(&self, form: &ChisqSum, q: f64) -> Side {
        Side::from_lower_tail((q - form.shift()) / form.scale() < self.mean)
    }
}

struct Sums<'a>(&'a ChisqSum);

impl WithSimd for Sums<'_> {
    type Output = Bulk;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Bulk {
        let (form, inverse) = (self.0, 1.0 / self.0.scale());
        let (mut mean, mut square) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 0.0));
        for start in (0..form.len()).step_by(Lanes::<S>::WIDTH) {
            let weight = Lanes::load_padded(simd, &form.weights()[start..]) * inverse;
            let ncp = Lanes::load_padded(simd, &form.ncp()[start..]);
            let count = Lanes::load_padded(simd, &form.df()[start..]) + ncp;
            mean = weight.mul_add(count, mean);
            square = (weight * weight).mul_add(count + ncp, square);
        }
        Bulk {
            mean: mean.sum(),
            variance: 2.0 * square.sum() + (form.sigma() * inverse).powi(2),
        }
    }
}
