//! Long sums.

use super::{Lanes, Simd};

/// Kahan's sum in each lane: millions of like terms would otherwise all round the same way.
pub(crate) struct CompensatedSum<S: Simd> {
    sum: Lanes<S>,
    surplus: Lanes<S>,
}

impl<S: Simd> CompensatedSum<S> {
    #[inline(always)]
    pub(crate) fn new(simd: S) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        Self {
            sum: zero,
            surplus: zero,
        }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, term: Lanes<S>) {
        let term = term - self.surplus;
        let sum = self.sum + term;
        self.surplus = (sum - self.sum) - term;
        self.sum = sum;
    }

    #[inline(always)]
    pub(crate) fn total(&self) -> f64 {
        self.sum.sum()
    }
}
