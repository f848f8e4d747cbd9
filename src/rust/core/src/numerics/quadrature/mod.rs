//! Adaptive quadrature over a finite range, to a relative error, on the log scale.
//!
//! This is the crate's general integrator. Imhof's method has a special one in `classic`, whose
//! file says why.

mod adaptive;
mod allowance;
mod lobatto_kronrod;
mod panel_functions;

pub(crate) use adaptive::{descend, ln_negligible, Mesh, REACH};
pub(crate) use allowance::within_panels;
pub(crate) use lobatto_kronrod::POINTS;
pub(crate) use panel_functions::{Function, Nodes};
