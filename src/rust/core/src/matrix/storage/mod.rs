//! Matrices as they are held, and their products.

pub mod dense;
pub mod genotypes;
pub mod gram;
pub mod inspection;
pub mod sparse;
mod strips;
pub mod symmetric;
mod symmetry_screen;
