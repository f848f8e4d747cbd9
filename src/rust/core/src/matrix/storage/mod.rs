//! Matrices as they are held, and their products.

pub mod dense;
pub mod inspection;
pub mod sparse;
pub mod symmetric;
