//! Quadratic forms and their ratios, and their exact distributions.

mod centre;
mod congruence;
pub(crate) mod definiteness;
mod diagonal;
pub(crate) mod exact_law;
pub(crate) mod form;
mod inertia;
pub(crate) mod ratio;
mod reduced;
mod root;
mod signed;
mod spectrum;
pub(crate) mod squares;
mod whitened;
