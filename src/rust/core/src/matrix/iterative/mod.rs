//! Tails from products of the matrices with a few vectors.

pub mod calibration;
pub mod lanczos;
pub mod leading;
