//! The exact method: inversion of the generating function on a contour through its saddlepoint.
//!
//! With `K` the cumulant generating function and `c > 0` short of its first pole,
//! `P(Q > q) = (1/pi) Im integral of exp(K(s) - s q) / s ds`, from `c` upward; without the `1/s`
//! it is the density. Through the saddlepoint nothing cancels, so a tail of any size keeps its
//! relative accuracy, and `exp(K(c) - c q)` factors out, which gives the log scale for free.
//!
//! "The contour" in `vignette("methods")` has the derivation, the symbols and the constants.

mod atom;
mod bulk;
mod centring;
pub(crate) mod contour;
mod determinant;
mod doubt;
#[cfg(test)]
mod fuzz;
pub(crate) mod integrand;
mod inversion;
mod law;
mod point;
mod saddle;
pub(crate) mod search;
mod series;
mod sum_terms;
pub(crate) mod transform;

pub(crate) use bulk::Bulk;
pub(crate) use determinant::Determinant;
pub(crate) use doubt::FIRST_ORDER;
pub(crate) use inversion::LEADING_TERM_SUFFICES;
pub(crate) use law::{Densities, Exact};
pub(crate) use point::{density, tail};
pub(crate) use saddle::{Goal, Saddle};
