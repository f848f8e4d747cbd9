//! What a method returns: tails with their errors, and the quantiles and tables that follow.

mod law;
mod log_value;
mod quantile;
pub(crate) mod recipe;
pub(crate) mod table;
mod tail;

pub use law::Distribution;
pub(crate) use law::{Extent, Quantile};
pub(crate) use log_value::{allowed_error, LogValue};
pub use quantile::quantile;
pub(crate) use tail::{ln_complement, SMALL_TAIL_ROUNDED};
pub use tail::{Route, Side, Tail};
