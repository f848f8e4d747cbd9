//! Quadratic forms and their ratios, and their exact distributions.

mod centre;
mod congruence;
pub mod definiteness;
mod diagonal;
pub mod exact_law;
pub mod form;
mod inertia;
pub mod polynomial;
pub mod ratio;
mod reduced;
mod root;
mod signed;
mod spectrum;
mod whitened;
