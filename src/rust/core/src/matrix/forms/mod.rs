//! Quadratic forms and their ratios, and their exact distributions.

pub mod definiteness;
pub mod exact_law;
pub mod form;
mod inertia;
pub mod polynomial;
pub mod ratio;
pub mod root;
pub mod spectrum;
