//! The distribution of quadratic forms in Gaussian variables.
//!
//! Data flows one way: a validated [`form::ChisqSum`] or its [`form::Cumulants`], then a
//! method's [`distribution::Distribution`], then a [`distribution::Tail`] with its error and status.

pub mod approx;
pub mod classic;
pub mod distribution;
pub mod error;
pub mod exact;
pub mod form;
pub mod matrix;
pub mod method;
pub mod multivariate;
pub mod numerics;
pub mod runtime;
pub mod simd;
pub mod skato;
pub mod special;
