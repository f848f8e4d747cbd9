//! What a method returns: tails with their errors, and the quantiles and tables that follow.

mod law;
mod log_value;
mod quantile;
pub mod recipe;
pub mod table;
mod tail;

pub use law::{Distribution, Extent, Quantile};
pub use log_value::{allowed_error, LogValue};
pub use quantile::quantile;
pub use tail::{ln_complement, Route, Side, Tail, SMALL_TAIL_ROUNDED};
