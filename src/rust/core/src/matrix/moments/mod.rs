//! Cumulants from traces, with no decomposition.

pub(crate) mod cost;
mod cumulants;
mod entrywise;
mod gram_square;
pub(crate) mod traces;
