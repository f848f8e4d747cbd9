//! Quadratic forms and their ratios, and their exact distributions.

mod centre;
pub(crate) mod congruence;
pub(crate) mod definiteness;
mod diagonal;
mod difference;
pub(crate) mod exact_law;
pub(crate) mod form;
mod inertia;
pub(crate) mod ratio;
mod reduced;
pub(crate) mod residuals;
mod root;
mod signed;
pub(crate) mod sparse;
mod spectrum;
pub(crate) mod squares;
mod staircase;
mod standard;
mod whitened;
