//! Factorisations of a dense symmetric matrix, in work that grows as its size cubed.

pub mod cholesky;
mod one_stage;
mod panels;
pub mod reduce;
mod reflection;
mod source;
mod sweeps;
#[cfg(test)]
mod tests;
pub mod tridiagonal;
