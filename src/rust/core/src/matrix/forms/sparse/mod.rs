//! Exact tails that keep a large form or ratio sparse.
//!
//! One of Sigma and the weights must be diagonal. Each node of the contour then costs one sparse
//! elimination, with the covariates and the mean as a dense border.
//!
//! See "Sparse forms" in `vignette("methods")`.

mod combination;
mod generating;
mod law;
mod pattern;
mod pencil;
mod quotient;
mod support;
mod tails;

pub(crate) use law::{Fallback, SparseLaw};
pub(crate) use pencil::SparsePencil;
