//! A row of a block, held in registers.

use super::block::{Row, SIDE};
use super::source::flush;
use crate::simd::registers::{load, store};
use crate::simd::Simd;

#[derive(Clone, Copy)]
pub(super) struct Held<S: Simd> {
    simd: S,
    row: Row,
}

macro_rules! each_part {
    ($simd:expr, |$i:ident| $part:expr) => {{
        let mut result = Self::zero($simd);
        for $i in 0..Self::COUNT {
            store::<S>(&mut result.row[$i * S::F64_LANES..], $part);
        }
        result
    }};
}

impl<S: Simd> Held<S> {
    const COUNT: usize = SIDE / S::F64_LANES;

    #[inline(always)]
    pub(crate) fn zero(simd: S) -> Self {
        let row = [0.0; SIDE];
        Self { simd, row }
    }

    #[inline(always)]
    fn part(&self, i: usize) -> S::f64s {
        load::<S>(&self.row[i * S::F64_LANES..])
    }

    #[inline(always)]
    pub(crate) fn load(simd: S, row: &Row) -> Self {
        each_part!(simd, |i| load::<S>(&row[i * S::F64_LANES..]))
    }

    #[inline(always)]
    pub(crate) fn store(self, row: &mut Row) {
        for i in 0..Self::COUNT {
            store::<S>(&mut row[i * S::F64_LANES..], self.part(i));
        }
    }

    #[inline(always)]
    pub(crate) fn to_row(self) -> Row {
        let mut row = [0.0; SIDE];
        self.store(&mut row);
        row
    }

    #[inline(always)]
    pub(crate) fn plus(self, other: Self) -> Self {
        let simd = self.simd;
        each_part!(simd, |i| simd.add_f64s(self.part(i), other.part(i)))
    }

    /// `self + factor other`.
    #[inline(always)]
    pub(crate) fn plus_times(self, factor: f64, other: Self) -> Self {
        let (simd, factor) = (self.simd, self.simd.splat_f64s(factor));
        each_part!(simd, |i| simd.mul_add_e_f64s(
            factor,
            other.part(i),
            self.part(i)
        ))
    }

    #[inline(always)]
    pub(crate) fn times(self, factor: f64) -> Self {
        let (simd, factor) = (self.simd, self.simd.splat_f64s(factor));
        each_part!(simd, |i| simd.mul_f64s(factor, self.part(i)))
    }

    /// The product entry by entry.
    #[inline(always)]
    pub(crate) fn masked(self, mask: Self) -> Self {
        let simd = self.simd;
        each_part!(simd, |i| simd.mul_f64s(self.part(i), mask.part(i)))
    }

    #[inline(always)]
    pub(crate) fn flushed(self) -> Self {
        each_part!(self.simd, |i| flush(self.simd, self.part(i)))
    }

    /// A register whose lanes sum to the inner product.
    #[inline(always)]
    pub(crate) fn dot_lanes(self, other: Self) -> S::f64s {
        let mut sum = self.simd.mul_f64s(self.part(0), other.part(0));
        for i in 1..Self::COUNT {
            sum = self.simd.mul_add_e_f64s(self.part(i), other.part(i), sum);
        }
        sum
    }

    #[inline(always)]
    pub(crate) fn dot(self, other: Self) -> f64 {
        self.simd.reduce_sum_f64s(self.dot_lanes(other))
    }
}
