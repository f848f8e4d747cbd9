//! The crate's stable surface: build a form, ask for a tail, get a value with its error.

mod estimate;
mod quadratic_form;
mod settings;

pub use estimate::{Probability, Quantile};
pub use quadratic_form::{Matrices, QuadraticForm};
pub use settings::Settings;
