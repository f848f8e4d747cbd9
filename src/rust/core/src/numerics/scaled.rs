//! Signed numbers beyond the range of a double, each with its error.

use std::iter::Sum;
use std::ops::{Add, Mul, Sub};

use crate::distribution::{Side, Tail};

/// `(value +- error) * exp(ln)`, with `value` of modest size.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scaled {
    pub ln: f64,
    pub value: f64,
    pub error: f64,
}

impl Scaled {
    pub(crate) const ZERO: Self = Self {
        ln: f64::NEG_INFINITY,
        value: 0.0,
        error: 0.0,
    };

    pub(crate) fn exp(ln: f64) -> Self {
        Self {
            ln,
            value: 1.0,
            error: 0.0,
        }
    }

    /// The probability on `side`.
    pub(crate) fn of(tail: &Tail, side: Side) -> Self {
        Self {
            error: tail.rel_error(side),
            ..Self::exp(tail.ln(side))
        }
    }

    /// This number as the probability on `side`.
    pub(crate) fn tail(self, side: Side) -> Tail {
        if self.ln == f64::NEG_INFINITY {
            return Tail::empty(side);
        }
        let ln_p = self.ln_value();
        let error = self.error / self.value.abs() + f64::EPSILON * (1.0 + ln_p.abs());
        Tail::new(side, if ln_p > 0.0 { 0.0 } else { ln_p }, error)
    }

    pub(crate) fn times_exp(self, ln: f64) -> Self {
        Self {
            ln: self.ln + ln,
            ..self
        }
    }

    /// The factor that takes this number's parts to the unit `exp(ln)`.
    pub(crate) fn factor_for(&self, ln: f64) -> f64 {
        if self.ln == ln {
            1.0
        } else {
            (self.ln - ln).exp()
        }
    }

    /// The logarithm of the value, with a negative value read as zero.
    pub(crate) fn ln_value(&self) -> f64 {
        self.ln + if self.value < 0.0 { 0.0 } else { self.value }.ln()
    }
}

impl Add for Scaled {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let ln = self.ln.max(other.ln);
        let (own, theirs) = (self.factor_for(ln), other.factor_for(ln));
        Self {
            ln,
            value: own * self.value + theirs * other.value,
            error: own * self.error + theirs * other.error,
        }
    }
}

impl Sub for Scaled {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for Scaled {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self {
            ln: self.ln,
            value: self.value * factor,
            error: self.error * factor.abs(),
        }
    }
}

impl Sum for Scaled {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}
