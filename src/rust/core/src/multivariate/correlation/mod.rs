//! Correlation matrices as they come, and what must be mended before they are used.

mod matrix;
mod repairs;
mod spectrum;

pub use matrix::Correlation;
pub(super) use matrix::ZERO;
pub(super) use repairs::list;
pub use repairs::Repairs;
pub(super) use spectrum::Spectrum;
