//! How far from positive semi-definite a covariance matrix may be.

use crate::error::{Error, Result};
use crate::matrix::reduction::tridiagonal::Component;

/// A negative eigenvalue within this fraction of the largest is taken for a zero that was rounded.
pub const INDEFINITE: f64 = 1e-6;

pub fn indefinite(evidence: &str) -> Error {
    Error::Invalid(format!(
        "`Sigma` must be positive semi-definite, but {evidence}. See ?quadform for how to repair it."
    ))
}

/// For the eigenvalues of a covariance matrix, in decreasing order.
pub fn require_semi_definite(components: &[Component]) -> Result<()> {
    match components {
        [first, .., last] if last.value < -INDEFINITE * first.value => Err(indefinite(&format!(
            "it has an eigenvalue of {:.2e} times the largest",
            last.value / first.value
        ))),
        _ => Ok(()),
    }
}
