//! Factorisations of a dense symmetric matrix, in work that grows as its size cubed.

mod band;
mod block;
pub mod cholesky;
mod copies;
pub mod definite;
mod one_stage;
mod panels;
pub mod reduce;
mod reflection;
mod row;
mod source;
mod strips;
mod sweeps;
mod tall_qr;
#[cfg(test)]
mod tests;
mod to_band;
pub mod tridiagonal;
mod two_stage;
