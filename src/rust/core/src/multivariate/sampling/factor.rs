//! Normal vectors with a given correlation, and their summed squares.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use crate::error::{Error, Result};
use crate::matrix::{pivoted_cholesky, Dense};
use crate::multivariate::correlation::{Correlation, Repairs};
use crate::numerics::random::Generator;
use crate::runtime::{memory, poll};

/// How many vectors share one matrix product.
pub const BATCH: usize = 128;

/// What is left of a matrix below this is rounding.
const ROUNDING: f64 = 1e-11;

/// A repair needs all the eigenvectors, and an interrupt abandons their search without ending it.
const MOST_TO_REPAIR: usize = 3000;

/// `L` with `L L'` the correlation matrix.
pub struct Factor {
    pub size: usize,
    root: Dense,
}

impl Factor {
    pub fn new(corr: &Correlation, members: &[usize], repairs: &mut Repairs) -> Result<Self> {
        corr.check_complete(members, usize::MAX)?;
        let size = members.len();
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
        let factor = repairs.spectrum(corr, members)?.factor();
        let root = Dense::from_fn(size, factor.ncols(), |i, k| factor[(i, k)]);
        Ok(Self { size, root })
    }

    pub fn rank(&self) -> usize {
        self.root.columns()
    }

    /// `L L'`, by columns.
    pub fn correlations(&self) -> Vec<f64> {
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
    pub fn apply(&self, vectors: &[f64]) -> Vec<f64> {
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
    /// map `adjust`. Bartlett's triangle gives the same sums from no more vectors than the rank.
    pub fn summed_squares(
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
                vector[..set].fill(0.0);
                vector[set] = generator.chi_square(df - set as f64, 0.0).sqrt();
                vector[set + 1..].fill_with(|| generator.normal());
            }
            let mut images = self.apply(&vectors);
            adjust(&mut images);
            sums.iter_mut()
                .zip(images)
                .for_each(|(sum, z)| *sum += z * z);
        }
        sums
    }

    /// Draws `count` vectors of chi-squares, giving `store` the draw, the variable and its value.
    pub fn chi_squares(
        &self,
        df: f64,
        count: usize,
        generator: &mut impl Generator,
        mut store: impl FnMut(usize, usize, f64),
    ) {
        for first in (0..count).step_by(BATCH) {
            let batch = BATCH.min(count - first);
            let sums = self.summed_squares(df, batch, generator, |_| {});
            for (k, &sum) in sums.iter().enumerate() {
                store(first + k / self.size, k % self.size, sum);
            }
        }
    }
}
