//! The exact method: inversion of the generating function on a contour through its saddlepoint.
//!
//! With `K` the cumulant generating function and `c > 0` short of its first pole,
//! `P(Q > q) = (1/pi) Im integral of exp(K(s) - s q) / s ds`, from `c` upward; without the `1/s`
//! it is the density. Through the saddlepoint nothing cancels, so a tail of any size keeps its
//! relative accuracy, and `exp(K(c) - c q)` factors out, which gives the log scale for free.

mod atom;
mod bulk;
mod centring;
mod contour;
mod determinant;
mod doubt;
mod integrand;
mod inversion;
mod law;
mod point;
mod saddle;
mod series;
mod sum_terms;

pub(crate) use determinant::Determinant;
pub(crate) use law::density_table;
pub use law::Exact;
pub use point::{density, tail};
