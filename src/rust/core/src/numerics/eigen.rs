//! The eigenvalues and eigenvectors of a symmetric matrix, in a way that can be interrupted.

use std::sync::mpsc::{channel, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use faer::{Mat, Side};

use crate::runtime::poll;

/// Up to this size, eigenvectors are found too quickly to need an interrupt.
const MOST_IN_PLACE: usize = 500;

/// The ascending eigenvalues and their vectors, from the lower triangle; none if the search fails.
///
/// faer's search cannot be interrupted, so a long one runs on a thread that owns its matrix.
/// After an interrupt, that thread finishes unobserved.
pub(crate) fn eigenvectors(matrix: impl Fn() -> Mat<f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let own = matrix();
    if own.nrows() <= MOST_IN_PLACE {
        return search(&own);
    }
    let (sender, receiver) = channel();
    let _ = thread::Builder::new().spawn(move || drop(sender.send(search(&own))));
    loop {
        match receiver.recv_timeout(Duration::from_millis(20)) {
            Ok(found) => return found,
            Err(RecvTimeoutError::Timeout) => poll(),
            // The system refused the thread.
            Err(RecvTimeoutError::Disconnected) => return search(&matrix()),
        }
    }
}

fn search(matrix: &Mat<f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let eigen = matrix.self_adjoint_eigen(Side::Lower).ok()?;
    let values = eigen.S().column_vector().iter().copied().collect();
    Some((values, eigen.U().to_owned()))
}
