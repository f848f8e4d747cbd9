//! What the three algorithms are asked, and what they answer.

use crate::distribution::{Side, Tail};

/// An error is small beside a tail when it is at most this fraction of it.
pub(crate) const RELATIVE_LIMIT: f64 = 0.01;

/// Rounding keeps every algorithm from an absolute accuracy finer than this.
pub(crate) const FINEST_ACCURACY: f64 = 1e-15;

pub trait Algorithm: Sync {
    /// What the algorithm finds besides the probability.
    type Extra;

    /// Both tails at a finite `q`.
    fn run(&self, q: f64, request: &Request) -> Result<(Estimate, Self::Extra), Fault>;
}

pub struct Request {
    /// The absolute error allowed.
    pub accuracy: f64,
    /// The most terms of a series, or panels of a quadrature.
    pub max_terms: f64,
    /// The most time, counted in multiplications by one factor at one node of the vector kernel.
    pub max_work: f64,
    /// The algorithm may give up once it has shown that a tail is below this.
    pub least_tail: f64,
}

impl Request {
    /// The allowance for the errors of the method itself, which leaves some room for rounding.
    pub fn aim(&self) -> f64 {
        0.9 * self.accuracy.clamp(FINEST_ACCURACY, RELATIVE_LIMIT)
    }

    /// The outcome, if it is enough to know that the tail on `side` is at most `bound`.
    pub fn settled_by<Extra: Default>(
        &self,
        side: Side,
        bound: f64,
    ) -> Option<Result<(Estimate, Extra), Fault>> {
        if bound < self.least_tail {
            return Some(Err(Fault::TailTooSmall));
        }
        let zero = || Ok((Estimate::new(side, 0.0, bound)?, Extra::default()));
        (bound <= self.aim()).then(zero)
    }

    /// The most terms allowed, if each costs this much work.
    pub fn affordable_terms(&self, work_per_term: f64) -> f64 {
        self.max_terms.min(self.max_work / work_per_term)
    }
}

/// Why an algorithm gave no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    TooManyTerms,
    TailTooSmall,
    NoConvergence,
}

impl Fault {
    pub fn reason(self) -> &'static str {
        match self {
            Self::TooManyTerms => "the algorithm needs too many terms",
            Self::TailTooSmall => "the tail is too small for the algorithm's absolute accuracy",
            Self::NoConvergence => "the algorithm does not converge",
        }
    }
}

/// One tail and its absolute error. That error may have carried it out of [0, 1].
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    side: Side,
    p: f64,
    pub error: f64,
}

impl Estimate {
    /// Keeps the smaller tail, given the one on `side`.
    pub fn new(side: Side, p: f64, error: f64) -> Result<Self, Fault> {
        match p {
            _ if !(p + error).is_finite() => Err(Fault::NoConvergence),
            ..=0.5 => Ok(Self { side, p, error }),
            _ => Self::new(side.opposite(), 1.0 - p, error),
        }
    }

    /// Whether the error is small beside the least that the smaller tail can be.
    pub fn resolves_tail(&self) -> bool {
        self.error < RELATIVE_LIMIT * (self.p - self.error)
    }

    pub fn tail(&self) -> Tail {
        let least = self.p - self.error;
        let error = if least > 0.0 {
            self.error / least
        } else {
            f64::INFINITY
        };
        Tail::new(self.side, self.p.max(0.0).ln(), error)
    }
}
