//! Cumulants from traces, with no decomposition.

pub mod cumulants;
pub mod traces;
