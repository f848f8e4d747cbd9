//! From a dense symmetric matrix to a tridiagonal one, or to its eigenvalues.

use faer::MatRef;

use super::independent::Groups;
use super::source::Source;
use super::strips::{useful_threads, Blocks};
use super::tridiagonal::{Component, Tridiagonal};
use super::{copies, one_stage, to_band};
use crate::error::Result;
use crate::matrix::storage::dense::{dot, Dense};
use crate::runtime::Team;
use crate::simd::registers::compiled_for;
use crate::simd::{dispatch, Simd, WithSimd};

/// From here on the triangle outgrows the cache, and products of blocks are faster.
const TWO_STAGE_ROWS: usize = 800;

/// A tridiagonal matrix orthogonally similar to `D matrix D`, with `D = diag(scaling)`. Only the
/// lower triangle is read. Its first axis lies along `start`, which must not be zero. It may leave
/// out rows whose eigenvalues are zero but for rounding, and in which `start` has no share.
pub(crate) fn reduce(
    matrix: MatRef<f64>,
    scaling: Option<&[f64]>,
    start: Option<&[f64]>,
    threads: usize,
) -> Tridiagonal {
    let whole = |source: Source| {
        dispatch(Reduce {
            source,
            start,
            threads: useful_threads(source.rows(), threads),
            two_stage_rows: TWO_STAGE_ROWS,
        })
    };
    // A first axis would link the groups.
    let Some(groups) = start.is_none().then(|| Groups::of(matrix)).flatten() else {
        return Source::with(matrix, scaling, whole);
    };
    let mut all = Tridiagonal::default();
    groups.for_each(matrix, scaling, |source| all.append(&whole(source)));
    all
}

pub(super) struct Reduce<'a> {
    pub source: Source<'a>,
    pub start: Option<&'a [f64]>,
    pub threads: usize,
    pub two_stage_rows: usize,
}

impl WithSimd for Reduce<'_> {
    type Output = Tridiagonal;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Tridiagonal {
        if self.source.rows() == 0 {
            return Tridiagonal::default();
        }
        let merged = copies::merge(simd, self.source, self.start);
        let (source, start) = match &merged {
            Some(merged) => (
                self.source.part(&merged.kept, &merged.scaling),
                merged.start.as_deref(),
            ),
            None => (self.source, self.start),
        };
        if source.rows() < self.two_stage_rows {
            compiled_for(
                simd,
                #[inline(always)]
                || one_stage::reduce(simd, source, start, None),
            )
        } else {
            // Nearly all of this work is in products of blocks. The result is the same, to the
            // last bit, for a team of any size.
            Team::with(self.threads, |team| {
                let mut matrix = Blocks::lower_triangle(source, team);
                let unit = matrix.normalise(simd, team);
                if unit.is_nan() {
                    return Tridiagonal::undefined(source.rows());
                }
                let band = to_band::reduce(simd, &mut matrix, source.rows(), start, team);
                band.reduce(simd, unit, team)
            })
        }
    }
}

/// The eigenvalues of `matrix` in decreasing order, with the shares of `vector` or else zeros.
pub(crate) fn decompose(
    matrix: Dense,
    vector: Option<&[f64]>,
    threads: usize,
) -> Result<Vec<Component>> {
    let vector = vector.filter(|vector| vector.iter().any(|&x| x != 0.0));
    let mut components =
        reduce(matrix.view(), None, vector, threads).components(vector.map(|v| dot(v, v)))?;
    components.resize(matrix.rows(), Component::default());
    components.sort_by(|a, b| b.value.total_cmp(&a.value));
    Ok(components)
}
