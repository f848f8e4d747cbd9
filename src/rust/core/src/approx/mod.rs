//! Approximations: moment matching and the saddlepoint.
//!
//! Moment matching is the framework of Zhang, Shen and Wu (2022). A method is a rule that picks a
//! [`Reference`] distribution from the form's [`Moments`]; [`Matched`] then shifts and scales the
//! reference to the form's mean and variance, and evaluates it.

mod gamma_mixture;
mod high_moments;
mod matched;
mod reference;
pub mod rules;
mod saddlepoint;
#[cfg(test)]
mod tests;

pub use high_moments::match_high_moments;
pub use matched::{Choice, Matched, Moments};
pub use reference::Reference;

use crate::distribution::recipe::{Method, Recipe};

/// The higher of the two moments that the `wu` method matches.
const WU_ORDER: usize = 12;

/// The method that applies `rule` to the first `order` cumulants.
macro_rules! matching {
    ($names:expr, $order:expr, $rule:expr) => {
        Method {
            names: &$names,
            recipe: Recipe::Cumulants {
                order: $order,
                fit: |cumulants| Ok(Box::new(Matched::new($names[0], cumulants, $rule)?)),
            },
        }
    };
}

pub(crate) const METHODS: &[Method] = &[
    Method {
        names: &["saddlepoint"],
        recipe: Recipe::Weights(|form, _| Ok(Box::new(saddlepoint::Saddlepoint::new(form)))),
    },
    matching!(["mr"], 4, rules::moment_ratio),
    matching!(["me"], 4, rules::least_error),
    matching!(["sw"], 2, rules::satterthwaite_welch),
    matching!(["hbe", "pearson"], 3, rules::skewness),
    matching!(["wood"], 3, rules::wood),
    matching!(["ltz", "liu"], 4, rules::liu_tang_zhang),
    matching!(["ltz4"], 4, rules::liu_tang_zhang_kurtosis),
    matching!(["wu"], WU_ORDER, match_high_moments),
    matching!(["lpb4"], gamma_mixture::ORDER, gamma_mixture::fit),
];
