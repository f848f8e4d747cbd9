//! The reduction of a large matrix, nearly all of whose work is in products of blocks.

use super::source::Source;
use super::strips::Blocks;
use super::to_band;
use super::tridiagonal::Tridiagonal;
use crate::runtime::Team;
use crate::simd::Simd;

/// The result is the same, to the last bit, for a team of any size.
pub(super) fn reduce<S: Simd>(
    simd: S,
    source: Source,
    start: Option<&[f64]>,
    team: &mut Team,
) -> Tridiagonal {
    let mut matrix = Blocks::lower_triangle(source, team);
    let unit = matrix.normalise(simd, team);
    if unit.is_nan() {
        return Tridiagonal::undefined(source.rows());
    }
    to_band::reduce(simd, &mut matrix, source.rows(), start, team).reduce(simd, unit, team)
}
