//! Matrices as they are held, and their products.

mod bounds;
pub mod dense;
pub mod genotypes;
pub mod gram;
pub mod inspection;
pub(crate) mod single;
pub mod sparse;
mod strips;
pub mod symmetric;
mod symmetry_screen;
pub(crate) mod triangle;
