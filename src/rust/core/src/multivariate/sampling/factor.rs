//! Normal vectors with a given correlation, and their summed squares.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use crate::error::{Error, Result};
use crate::matrix::{pivoted_cholesky, Dense, MAX_DENSE_ROWS};
use crate::multivariate::correlation::{Correlation, Repairs, Spectrum};
use crate::numerics::random::Generator;
use crate::runtime::{memory, poll};

/// How many vectors share one matrix product.
pub(crate) const BATCH: usize = 128;

/// What is left of a matrix below this is rounding.
const ROUNDING: f64 = 1e-11;

/// A repair needs all the eigenvectors, and an interrupt abandons their search without ending it.
const MOST_TO_REPAIR: usize = 3000;

/// `L` with `L L'` the correlation matrix.
pub(crate) struct Factor {
    pub size: usize,
    root: Dense,
}

impl Factor {
    pub(crate) fn new(
        corr: &Correlation,
        members: &[usize],
        repairs: &mut Repairs,
    ) -> Result<Self> {
        corr.check_complete(members, usize::MAX)?;
        let size = members.len();
        if size > MAX_DENSE_ROWS {
            return Err(Error::Invalid(format!(
                "`corr` has {size} variables to draw together, and at most {MAX_DENSE_ROWS} can be. \
                 For probabilities and quantiles, use `method = \"auto\"`."
            )));
        }
        let matrix = Dense::from_fn(size, size, |i, j| corr.get(members[i], members[j]));
        if let Some(root) = pivoted_cholesky(matrix, ROUNDING, 1) {
            return Ok(Self { size, root });
        }
        if size > MOST_TO_REPAIR {
            return Err(Error::Invalid(format!(
                "`corr` is not positive semidefinite, and is repaired for sampling only up to \
                 {MOST_TO_REPAIR} variables."
            )));
        }
        Ok(Self::of_spectrum(&repairs.spectrum(corr, members)?))
    }

    /// With negative eigenvalues taken for 0.
    pub(crate) fn of_spectrum(spectrum: &Spectrum) -> Self {
        let factor = spectrum.factor();
        Self {
            size: factor.nrows(),
            root: Dense::from_fn(factor.nrows(), factor.ncols(), |i, k| factor[(i, k)]),
        }
    }

    pub(crate) fn rank(&self) -> usize {
        self.root.columns()
    }

    /// `L L'`, by columns.
    pub(crate) fn correlations(&self) -> Vec<f64> {
        let mut columns = memory::with_capacity(self.size * self.size);
        for first in (0..self.size).step_by(BATCH) {
            let rows = self
                .root
                .view()
                .subrows(first, BATCH.min(self.size - first));
            let entries = rows.row_iter().flat_map(|row| row.iter().copied());
            columns.extend(self.apply(&entries.collect::<Vec<_>>()));
        }
        columns
    }

    /// `L` times each vector in `vectors`, one after another.
    pub(crate) fn apply(&self, vectors: &[f64]) -> Vec<f64> {
        poll();
        let count = vectors.len() / self.rank();
        let mut images = memory::filled(self.size * count, 0.0);
        let target = MatMut::from_column_major_slice_mut(&mut images, self.size, count);
        let source = MatRef::from_column_major_slice(vectors, self.rank(), count);
        matmul(
            target,
            Accum::Replace,
            self.root.view(),
            source,
            1.0,
            Par::Seq,
        );
        images
    }

    /// `count` vectors, each the summed squares of `df` correlated normal vectors after the linear
    /// map `adjust`.
    pub(crate) fn summed_squares(
        &self,
        df: f64,
        count: usize,
        generator: &mut impl Generator,
        adjust: impl Fn(&mut [f64]),
    ) -> Vec<f64> {
        let rank = self.rank();
        let mut vectors = memory::filled(rank * count, 0.0);
        let mut sums = memory::filled(self.size * count, 0.0);
        for set in 0..rank.min(df as usize) {
            for vector in vectors.chunks_mut(rank) {
                bartlett_column(vector, set, df, generator);
            }
            let mut images = self.apply(&vectors);
            adjust(&mut images);
            sums.iter_mut()
                .zip(images)
                .for_each(|(sum, z)| *sum += z * z);
        }
        sums
    }
}

/// Column `set` of Bartlett's triangle, whose rows have the same inner products as those of `df`
/// columns of standard normal variables, though it has no more columns than rows.
pub(crate) fn bartlett_column(
    column: &mut [f64],
    set: usize,
    df: f64,
    generator: &mut impl Generator,
) {
    column[..set].fill(0.0);
    column[set] = generator.chi_square(df - set as f64, 0.0).sqrt();
    column[set + 1..].fill_with(|| generator.normal());
}
