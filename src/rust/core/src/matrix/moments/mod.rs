//! Cumulants from traces, with no decomposition.

pub(crate) mod cost;
mod cumulants;
mod first_trace;
mod gram_square;
pub(crate) mod screen;
pub(crate) mod traces;
