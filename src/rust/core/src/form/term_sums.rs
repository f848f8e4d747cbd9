//! Sums over a form's terms, with the terms in the lanes.

use super::sum::ChisqSum;
use crate::runtime::poll_at;
use crate::simd::{dispatch, Lanes, Simd, WithSimd};

/// `N` quantities to be added up over the terms. Each must be zero for a term of zeros.
pub(crate) trait Summand<const N: usize> {
    fn at<S: Simd>(&self, rate: Lanes<S>, df: Lanes<S>, ncp: Lanes<S>) -> [Lanes<S>; N];
}

/// `rates` has a value for each term: its weight, or a multiple of that.
pub(crate) fn sum_over<const N: usize>(
    rates: &[f64],
    form: &ChisqSum,
    summand: impl Summand<N>,
) -> [f64; N] {
    dispatch(Sum([rates, form.df(), form.ncp()], summand))
}

struct Sum<'a, F, const N: usize>([&'a [f64]; 3], F);

impl<F: Summand<N>, const N: usize> WithSimd for Sum<'_, F, N> {
    type Output = [f64; N];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; N] {
        let Self([rates, df, ncp], summand) = self;
        let mut totals = [Lanes::splat(simd, 0.0); N];
        for (step, first) in (0..rates.len()).step_by(Lanes::<S>::WIDTH).enumerate() {
            poll_at(step);
            let parts = summand.at(
                Lanes::load_padded(simd, &rates[first..]),
                Lanes::load_padded(simd, &df[first..]),
                Lanes::load_padded(simd, &ncp[first..]),
            );
            for k in 0..N {
                totals[k] = totals[k] + parts[k];
            }
        }
        let mut sums = [0.0; N];
        for k in 0..N {
            sums[k] = totals[k].sum();
        }
        sums
    }
}
