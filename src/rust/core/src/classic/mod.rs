//! The classical algorithms of Davies, Imhof and Farebrother.
//!
//! All three control an absolute error, so a small tail is lost in it. They run bare as methods of
//! `pquadform()`, and with the exact method behind them in [`drop_in`].

mod algorithm;
mod bare;
mod bounds;
mod davies;
pub(crate) mod drop_in;
mod farebrother;
mod imhof;
mod quadrature;
mod ruben;
#[cfg(test)]
mod tests;
mod transform;

pub use algorithm::Algorithm;
pub use davies::Davies;
pub use farebrother::Farebrother;
pub use imhof::Imhof;

use crate::distribution::recipe::{Method, Recipe};

pub(crate) const METHODS: &[Method] = &[
    Method {
        names: &["davies"],
        recipe: Recipe::Weights(|form, tol| Ok(bare::boxed(Davies::new(form), form, tol))),
    },
    Method {
        names: &["imhof"],
        recipe: Recipe::Weights(|form, tol| Ok(bare::boxed(Imhof::new(form), form, tol))),
    },
    Method {
        names: &["farebrother"],
        recipe: Recipe::Weights(|form, tol| {
            Ok(bare::boxed(Farebrother::new(form, 1.0)?, form, tol))
        }),
    },
];
