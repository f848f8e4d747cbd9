//! The reduction of a large matrix, nearly all of whose work is in products of blocks.

use bytemuck::cast_slice_mut;

use super::source::{normalise, Source};
use super::strips::Blocks;
use super::to_band;
use super::tridiagonal::Tridiagonal;
use crate::simd::registers::compiled_for;
use crate::simd::Simd;

#[inline(always)]
pub(super) fn reduce<S: Simd>(
    simd: S,
    source: Source,
    start: Option<&[f64]>,
    threads: usize,
) -> Tridiagonal {
    let mut matrix = Blocks::lower_triangle(source);
    let unit = normalise(simd, cast_slice_mut(&mut matrix[..]));
    if unit.is_nan() {
        return Tridiagonal::undefined(source.rows());
    }
    let band = to_band::reduce(simd, &mut matrix, source.rows(), start, threads);
    compiled_for(
        simd,
        #[inline(always)]
        || band.reduce(simd, unit),
    )
}
