//! The distribution of quadratic forms in Gaussian variables.
//!
//! Data flows one way: a validated [`form::ChisqSum`] or its [`cumulants::Cumulants`], then a
//! method's [`distribution::Distribution`], then a [`tail::Tail`] with its error and status.

pub mod approx;
pub mod batch;
pub mod classic;
pub mod cumulants;
pub mod distribution;
pub mod error;
pub mod exact;
pub mod form;
pub mod kernel;
pub mod matrix;
pub mod method;
pub mod multivariate;
pub mod random;
pub mod recipe;
pub mod roots;
pub mod runtime;
pub mod sample;
pub mod simd;
pub mod special;
pub mod tail;
mod term_sums;
