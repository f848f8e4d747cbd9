//! Products of powers of lower tails, whose complement keeps its relative accuracy.

use std::f64::consts::LN_2;

use crate::distribution::{ln_complement, Side, Tail};
use crate::numerics::scaled::Scaled;

/// Below `exp` of this, `-ln(1 - p)` is `p`, and is summed on the log scale lest it underflow.
const LN_RARE: f64 = -600.0;

/// The product as its hazard `-ln F`, in which factors add.
pub(crate) struct Product {
    hazard: f64,
    error: f64,
    rare: Scaled,
}

impl Product {
    pub(crate) fn of(factors: impl IntoIterator<Item = (Tail, f64)>) -> Self {
        let (mut hazard, mut error, mut rare) = (0.0, 0.0, Scaled::ZERO);
        for (tail, power) in factors {
            if tail.side == Side::Upper && tail.ln_p < LN_RARE {
                rare = rare + Scaled::of(&tail, Side::Upper) * power;
                continue;
            }
            let own = -tail.ln(Side::Lower);
            hazard += power * own;
            if tail.error != 0.0 {
                let odds = if tail.side == Side::Upper {
                    own.exp_m1()
                } else {
                    1.0
                };
                error += power.abs() * tail.error * odds;
            }
        }
        Self {
            hazard,
            error,
            rare,
        }
    }

    pub(crate) fn tail(&self) -> Tail {
        if self.hazard == 0.0 {
            return self.rare.tail(Side::Upper);
        }
        let hazard = self.hazard + self.rare.value * self.rare.ln.exp();
        if hazard > LN_2 {
            Tail::new(Side::Lower, -hazard, self.error)
        } else {
            Tail::new(Side::Upper, ln_complement(-hazard), self.error / hazard)
        }
    }
}

/// `ln(-ln F)`: of the largest of M independent variables, `ln M` more than of one.
pub(crate) fn ln_hazard(tail: &Tail) -> f64 {
    if tail.side == Side::Upper && tail.ln_p < LN_RARE {
        tail.ln_p
    } else {
        (-tail.ln(Side::Lower)).ln()
    }
}

/// The smaller tail that has this [`ln_hazard`].
pub(crate) fn tail_of_hazard(ln_hazard: f64) -> Tail {
    let product = Product {
        hazard: if ln_hazard < LN_RARE {
            0.0
        } else {
            ln_hazard.exp()
        },
        error: 0.0,
        rare: if ln_hazard < LN_RARE {
            Scaled::exp(ln_hazard)
        } else {
            Scaled::ZERO
        },
    };
    product.tail()
}
