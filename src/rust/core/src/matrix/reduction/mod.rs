//! Factorisations of a dense symmetric matrix, in work that grows as its size cubed.

pub mod cholesky;
pub mod reduce;
mod sweeps;
pub mod tridiagonal;
