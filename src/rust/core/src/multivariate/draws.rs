//! Normal vectors with a given correlation, and their summed squares.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::correlation::Correlation;
use super::repairs::Repairs;
use crate::error::{Error, Result};
use crate::random::Generator;
use crate::runtime::{memory, poll};

/// How many vectors share one matrix product.
pub const BATCH: usize = 128;

/// What is left of a matrix below this is rounding.
const EXHAUSTED: f64 = 1e-12;

/// A repair needs all the eigenvectors, and an interrupt abandons their search without ending it.
const MOST_TO_REPAIR: usize = 3000;

/// `L`, by columns, with `L L'` the correlation matrix.
pub struct Factor {
    pub size: usize,
    columns: Vec<f64>,
}

impl Factor {
    pub fn new(corr: &Correlation, members: &[usize], repairs: &mut Repairs) -> Result<Self> {
        corr.check_complete(members, usize::MAX)?;
        if let Some(factor) = Self::by_pivoting(corr, members) {
            return Ok(factor);
        }
        if members.len() > MOST_TO_REPAIR {
            return Err(Error::Invalid(format!(
                "`corr` is not positive semidefinite, and is repaired for sampling only up to \
                 {MOST_TO_REPAIR} variables."
            )));
        }
        let factor = repairs.spectrum(corr, members)?.factor();
        let size = members.len();
        let entries = (0..size * factor.ncols()).map(|k| factor[(k % size, k / size)]);
        Ok(Self {
            size,
            columns: memory::collect(entries),
        })
    }

    /// Cholesky's factor, stopped at the rank; none if the matrix is indefinite.
    fn by_pivoting(corr: &Correlation, members: &[usize]) -> Option<Self> {
        let size = members.len();
        let mut factor = Self {
            size,
            columns: memory::with_capacity(size.saturating_mul(size)),
        };
        let mut variances = memory::filled(size, 1.0f64);
        let mut waiting = memory::collect(0..size);
        while let Some(place) = (0..waiting.len())
            .max_by(|&a, &b| variances[waiting[a]].total_cmp(&variances[waiting[b]]))
        {
            poll();
            let pivot = waiting.swap_remove(place);
            let mut column = memory::collect(members.iter().map(|&i| corr.get(i, members[pivot])));
            for earlier in factor
                .columns
                .chunks(size)
                .filter(|earlier| earlier[pivot] != 0.0)
            {
                column
                    .iter_mut()
                    .zip(earlier)
                    .for_each(|(c, e)| *c -= e * earlier[pivot]);
            }
            if variances[pivot] > EXHAUSTED {
                let sd = variances[pivot].sqrt();
                factor.columns.extend(column.iter().map(|c| c / sd));
                variances
                    .iter_mut()
                    .zip(&column)
                    .for_each(|(v, c)| *v -= (c / sd).powi(2));
                if variances.iter().any(|&v| v < -10.0 * EXHAUSTED) {
                    return None;
                }
            } else if column.iter().any(|c| c.abs() > 10.0 * EXHAUSTED) {
                return None;
            }
        }
        Some(factor)
    }

    pub fn rank(&self) -> usize {
        self.columns.len() / self.size
    }

    fn matrix(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.columns, self.size, self.rank())
    }

    /// `L L'`, by columns.
    pub fn correlations(&self) -> Vec<f64> {
        let mut columns = memory::with_capacity(self.size * self.size);
        for first in (0..self.size).step_by(BATCH) {
            let rows = self.matrix().subrows(first, BATCH.min(self.size - first));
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
        matmul(target, Accum::Replace, self.matrix(), source, 1.0, Par::Seq);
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
