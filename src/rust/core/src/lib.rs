#![doc = include_str!("../README.md")]

mod api;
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

pub use api::{Matrices, Probability, QuadraticForm, Quantile, Settings};
pub use distribution::Side;
pub use error::{Error, Result};
pub use form::Term;
