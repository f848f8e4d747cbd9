//! Factorisations of a symmetric matrix: a sparse one in `frontal`, and a dense one in the others.

mod band;
mod block;
mod bulge;
pub(crate) mod cholesky;
mod copies;
pub(crate) mod definite;
pub(crate) mod eigenvectors;
pub(crate) mod frontal;
pub(crate) mod independent;
mod one_stage;
mod panels;
pub(crate) mod reduce;
mod reflection;
mod rotations;
mod row;
mod source;
mod strip_pass;
mod strips;
mod sweeps;
mod tall_qr;
#[cfg(test)]
mod tests;
mod to_band;
pub(crate) mod tridiagonal;
