//! The methods by name, and calls of them on many points and many forms.

mod adapters;
pub(crate) mod batch;
mod catalogue;

pub use catalogue::{find, Form};
