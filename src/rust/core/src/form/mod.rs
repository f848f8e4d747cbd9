//! A weighted sum of chi-squares, and what follows from its terms alone.

mod cumulants;
mod double_double;
mod rounding;
pub mod sample;
mod sum;
pub(crate) mod term_sums;

pub use cumulants::{Cumulants, Signs};
pub use double_double::DoubleDouble;
pub use rounding::{Layout, Rounding};
pub use sum::{power_of_two_near, require, ChisqSum, Term, MAX_TERMS};
