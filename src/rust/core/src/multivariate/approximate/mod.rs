//! Approximations and bounds, each a combination of blocks that have exact routes.

mod eigen_substitution;
mod margins;

pub(super) use eigen_substitution::substitution;
pub(super) use margins::{third_bonferroni, windows};
