//! The law of Q, with a memory of its tails.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use crate::distribution::{Distribution, Extent, Side, Tail};
use crate::exact;
use crate::form::ChisqSum;

/// About 3 MB of tails.
const MOST_KEPT: usize = 50_000;
/// The integral over the denominator takes 100 to 200 tails for the first q, and few for the others.
const TAILS_PER_INTEGRAL: f64 = 150.0;

/// A tail of a large form is costly, and the integrals for different q share most of their nodes.
pub(crate) struct Numerator<'a> {
    pub(super) law: &'a dyn Distribution,
    /// Its weights, where they are known.
    pub(super) sum: Option<&'a ChisqSum>,
    pub(super) extent: Extent,
    /// Whether so few tails are wanted that the integrals would not repay what they share.
    pub(super) is_seldom_asked: bool,
    tol: f64,
    kept: Mutex<HashMap<(u64, bool), Tail>>,
}

impl<'a> Numerator<'a> {
    /// For about this many `tails` of the quotient.
    pub(crate) fn new(law: &'a dyn Distribution, tails: f64, tol: f64) -> Self {
        law.expect_many_tails();
        Self {
            law,
            sum: law.as_sum(tails),
            extent: law.extent(),
            is_seldom_asked: tails <= TAILS_PER_INTEGRAL,
            tol,
            kept: Mutex::default(),
        }
    }

    /// A point whose tails are the limits of those at x, as x goes to 0 from the side of `sign`.
    pub(super) fn zero_from(&self, sign: f64) -> f64 {
        // An atom at 0 counts in the lower tail there, but not just below.
        match self.sum {
            Some(sum) if sign < 0.0 && sum.has_atom() => -f64::MIN_POSITIVE,
            _ => 0.0,
        }
    }

    /// As [`Distribution::tail_for`].
    pub(super) fn tail_for(&self, side: Side, x: f64) -> Tail {
        let kept = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (x.to_bits(), side == Side::Upper);
        let known = kept().get(&key).copied();
        known.unwrap_or_else(|| {
            let tail = match self.sum {
                // A tail of up to 0.9 may stand for its complement, with nine times the error.
                Some(sum) => exact::tail(sum, x, 0.1 * self.tol),
                None => self.law.tail_for(side, x),
            };
            let mut kept = kept();
            if kept.len() == MOST_KEPT {
                kept.clear();
            }
            kept.insert(key, tail);
            tail
        })
    }
}
