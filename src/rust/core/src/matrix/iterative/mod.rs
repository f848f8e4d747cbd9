//! Tails from products of the matrices with a few vectors.
//!
//! A `sketch` of the spectrum comes from Krylov subspaces of the form's `operator`. Calibrated to
//! exact traces it is a `stand_in`, a small weighted sum with an `estimate` of its error. The
//! `adaptive` distribution `climb`s a `ladder` of those until one is good enough.

mod adaptive;
mod calibration;
mod census;
mod climb;
mod estimate;
mod krylov;
mod ladder;
mod operator;
mod orthogonal;
mod ritz;
mod rule;
mod sketch;
mod stand_in;

pub(crate) use adaptive::Adaptive;
