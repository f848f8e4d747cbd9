//! A set of variables for which there is an exact route.

use super::one_factor::OneFactor;
use super::quadruple::Quadruple;
use super::triple::Triple;
use super::two_factor::TwoFactor;
use crate::distribution::{Distribution, Side, Tail};
use crate::multivariate::marginal::Marginal;
use crate::numerics::scaled::Scaled;

#[derive(Clone, Debug)]
pub(crate) enum Block {
    OneFactor(OneFactor),
    TwoFactor(TwoFactor),
    Triple(Triple),
    Quadruple(Box<Quadruple>),
}

impl Block {
    /// Two variables; with `r` = 1, a single one.
    pub(crate) fn pair(r: f64) -> Self {
        Self::OneFactor(OneFactor::new(&[1.0, r]))
    }

    /// The tail at a positive, finite `x`, from whichever side does not cancel.
    pub(crate) fn tail(&self, marginal: &Marginal, x: f64) -> Tail {
        if marginal.tail(x).p(Side::Lower) > 0.3 {
            let upper = self.probability(marginal, x, Side::Upper).tail(Side::Upper);
            if upper.p(Side::Lower) > 0.2 {
                return upper;
            }
        }
        let origin = match self {
            Self::Triple(route) => route.origin(),
            Self::Quadruple(route) => route.origin(),
            _ => None,
        };
        let mut lower = self.probability(marginal, x, Side::Lower).tail(Side::Lower);
        lower.error += origin.map_or(0.0, |origin| origin.rounding(marginal, x));
        lower
    }

    fn probability(&self, marginal: &Marginal, x: f64, side: Side) -> Scaled {
        match self {
            Self::OneFactor(route) => route.probability(marginal, x, side),
            Self::TwoFactor(route) => route.probability(marginal, x, side),
            Self::Triple(route) => route.probability(marginal, x, side),
            Self::Quadruple(route) => route.probability(marginal, x, side),
        }
    }
}
