//! Where the eigenvalues of a tridiagonal matrix end, from the signs of its pivots.

use crate::matrix::reduction::tridiagonal::Tridiagonal;
use crate::matrix::storage::dense::largest_size;
use crate::simd::{dispatch, Lanes, Simd, WithSimd};

/// Shifts tried in one pass, whatever the instruction set.
const SHIFTS: usize = 8;

impl Tridiagonal {
    /// The largest entry, which is from a third of the norm to the whole.
    pub(crate) fn size(&self) -> f64 {
        largest_size(self.diagonal.iter().chain(&self.beside).copied())
    }

    /// Whether every eigenvalue of `sign * T` is below `bound`.
    pub(crate) fn stays_below(&self, sign: f64, bound: f64) -> bool {
        let mut pivot = f64::INFINITY;
        let beside = [0.0].iter().chain(&self.beside);
        self.diagonal.iter().zip(beside).all(|(a, b)| {
            pivot = (bound - sign * a) - b * (b / pivot);
            pivot > 0.0
        })
    }

    /// The largest eigenvalue of `sign * T` to 0.5%, or 0 if it is below `noise`.
    fn top(&self, sign: f64, noise: f64) -> f64 {
        if self.stays_below(sign, noise) {
            return 0.0;
        }
        let mut low = self.diagonal.iter().fold(noise, |low, a| low.max(sign * a));
        let mut span = 3.0 * self.size() / low;
        while span > 1.005 && span.is_finite() {
            span = span.powf(1.0 / (SHIFTS + 1) as f64);
            let bounds = std::array::from_fn(|k| low * span.powi(k as i32 + 1));
            low *= span.powi(dispatch(Exceeded(self, sign, bounds)));
        }
        low * span.sqrt()
    }

    /// The least and the largest eigenvalue, roughly. Neither is on the wrong side of 0, and one
    /// within `noise` of it is 0.
    pub(crate) fn extremes(&self, noise: f64) -> (f64, f64) {
        let noise = noise.max(f64::EPSILON * self.size()).max(f64::MIN_POSITIVE);
        (-self.top(-1.0, noise), self.top(1.0, noise))
    }
}

/// How many of the bounds the largest eigenvalue of `sign * T` reaches.
struct Exceeded<'a>(&'a Tridiagonal, f64, [f64; SHIFTS]);

impl WithSimd for Exceeded<'_> {
    type Output = i32;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> i32 {
        let Self(matrix, sign, bounds) = self;
        let mut count = 0;
        for chunk in bounds.chunks(Lanes::<S>::WIDTH) {
            let bound = Lanes::load_padded(simd, chunk);
            let (zero, mut pivot) = (bound.constant(0.0), bound.constant(f64::INFINITY));
            let mut reached = zero;
            for (a, b) in matrix
                .diagonal
                .iter()
                .zip([0.0].iter().chain(&matrix.beside))
            {
                pivot = (bound - sign * a) - (*b / pivot) * *b;
                reached = zero.less_than(pivot).select(reached, bound.constant(1.0));
            }
            count += reached.as_slice()[..chunk.len()].iter().sum::<f64>() as i32;
        }
        count
    }
}
