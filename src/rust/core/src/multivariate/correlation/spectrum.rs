//! The eigenvalues and eigenvectors of a correlation matrix.

use std::sync::mpsc::{channel, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use faer::{Mat, Side};

use crate::error::{Error, Result};
use crate::runtime::poll;

/// Up to this size, eigenvectors are found too quickly to need an interrupt.
const MOST_IN_PLACE: usize = 500;

/// A symmetric matrix with its ascending eigenvalues and their vectors.
pub struct Spectrum {
    pub matrix: Mat<f64>,
    pub values: Vec<f64>,
    pub vectors: Mat<f64>,
}

impl Spectrum {
    pub fn new(matrix: Mat<f64>) -> Result<Self> {
        let failure = |_| Error::Invalid("the eigenvalues of `corr` could not be found.".into());
        let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(failure)?;
        Ok(Self {
            values: eigen.S().column_vector().iter().copied().collect(),
            vectors: eigen.U().to_owned(),
            matrix,
        })
    }

    /// faer's search cannot be interrupted, so a long one runs on a thread that owns its matrix.
    /// After an interrupt, that thread finishes unobserved.
    pub(super) fn interruptibly(matrix: impl Fn() -> Mat<f64>) -> Result<Self> {
        let own = matrix();
        if own.nrows() <= MOST_IN_PLACE {
            return Self::new(own);
        }
        let (sender, receiver) = channel();
        let _ = thread::Builder::new().spawn(move || drop(sender.send(Self::new(own))));
        loop {
            match receiver.recv_timeout(Duration::from_millis(20)) {
                Ok(spectrum) => return spectrum,
                Err(RecvTimeoutError::Timeout) => poll(),
                // The system refused the thread.
                Err(RecvTimeoutError::Disconnected) => return Self::new(matrix()),
            }
        }
    }

    /// `L` with `L L'` the matrix, once negative eigenvalues are 0 and the diagonal is 1 again.
    pub fn factor(&self) -> Mat<f64> {
        let size = self.values.len();
        let rank = self.values.iter().filter(|&&value| value > 0.0).count();
        let entry =
            |i, k: usize| self.vectors[(i, size - 1 - k)] * self.values[size - 1 - k].sqrt();
        let rough = Mat::from_fn(size, rank, entry);
        let lengths: Vec<f64> = rough.row_iter().map(|row| row.norm_l2()).collect();
        Mat::from_fn(size, rank, |i, k| rough[(i, k)] / lengths[i])
    }
}
