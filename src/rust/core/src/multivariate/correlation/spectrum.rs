//! The eigenvalues and eigenvectors of a correlation matrix.

use faer::Mat;

use crate::error::{Error, Result};
use crate::numerics::eigen::eigenvectors;

/// A symmetric matrix with its ascending eigenvalues and their vectors.
#[derive(Clone, Debug)]
pub(crate) struct Spectrum {
    pub matrix: Mat<f64>,
    pub values: Vec<f64>,
    pub vectors: Mat<f64>,
}

impl Spectrum {
    pub(crate) fn new(matrix: Mat<f64>) -> Result<Self> {
        let failure = || Error::Invalid("the eigenvalues of `corr` could not be found.".into());
        let (values, vectors) = eigenvectors(|| matrix.clone()).ok_or_else(failure)?;
        Ok(Self {
            matrix,
            values,
            vectors,
        })
    }

    /// `L` with `L L'` the matrix, once negative eigenvalues are 0 and the diagonal is 1 again.
    pub(crate) fn factor(&self) -> Mat<f64> {
        let size = self.values.len();
        let rank = self.values.iter().filter(|&&value| value > 0.0).count();
        let entry =
            |i, k: usize| self.vectors[(i, size - 1 - k)] * self.values[size - 1 - k].sqrt();
        let rough = Mat::from_fn(size, rank, entry);
        let lengths: Vec<f64> = rough.row_iter().map(|row| row.norm_l2()).collect();
        Mat::from_fn(size, rank, |i, k| rough[(i, k)] / lengths[i])
    }
}
