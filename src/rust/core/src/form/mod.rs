//! A weighted sum of chi-squares, and what follows from its terms alone.

mod cumulants;
mod double_double;
mod rounding;
pub(crate) mod sample;
mod sum;
pub(crate) mod term_sums;

pub(crate) use cumulants::{Cumulants, Signs};
pub use double_double::DoubleDouble;
pub use rounding::{Layout, Rounding};
pub(crate) use sum::power_of_two_near;
pub use sum::{require, ChisqSum, Term, MAX_TERMS};
