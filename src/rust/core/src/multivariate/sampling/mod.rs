//! Random draws, and unbiased estimates for any matrix.

mod factor;
mod union;

pub use factor::Factor;
pub(super) use union::Sampler;
