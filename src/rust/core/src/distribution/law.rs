//! What every method provides.

use super::table::Table;
use super::tail::{Side, Tail};
use crate::error::Reservation;
use crate::form::ChisqSum;

/// Where a distribution lies. `centre` and `spread` only start the search for a quantile.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Extent {
    pub support: (f64, f64),
    pub centre: f64,
    pub spread: f64,
}

impl Extent {
    /// From the form's support, mean and standard deviation.
    pub(crate) fn of(form: &ChisqSum) -> Self {
        let cumulants = form.cumulants(2);
        let in_range = |scaled: f64| (scaled * cumulants.scale).clamp(-1e307, 1e307);
        Self {
            support: form.support(),
            centre: in_range(cumulants.scaled[0]),
            spread: in_range(cumulants.scaled[1].sqrt()),
        }
    }
}

/// A point, and the method's problem there if it has one.
pub(crate) type Quantile = (f64, Option<Reservation>);

/// The distribution of a form, as one method sees it.
pub(crate) trait Distribution: Sync {
    /// The tail at `q`, which may be infinite but is not NaN.
    fn tail(&self, q: f64) -> Tail;

    /// The same, for a method that makes only one side accurate: this side, not the one it was built for.
    fn tail_for(&self, _side: Side, q: f64) -> Tail {
        self.tail(q)
    }

    fn extent(&self) -> Extent;

    /// The sum of which this is the exact law, if the method has the weights or can afford them.
    /// It is asked before any tail, in place of so many.
    fn as_sum(&self, _tails: f64) -> Option<&ChisqSum> {
        None
    }

    /// The tail of `Q / (chisq(ddf) / ddf)` at a finite `q`, where the method can find it at the cost
    /// of one of its own.
    fn over_chi_square(&self, _q: f64, _ddf: f64, _tol: f64) -> Option<Tail> {
        None
    }

    /// The value of a form with no variation, and how far rounding may have moved it.
    fn as_constant(&self) -> Option<(f64, f64)> {
        None
    }

    /// Says that a search will ask for many tails, so that work which they can share is worth doing.
    fn expect_many_tails(&self) {}

    /// The end of the support on `side`, and why it is in doubt if it is.
    fn end(&self, side: Side) -> Quantile {
        let (low, high) = self.extent().support;
        (if side == Side::Lower { low } else { high }, None)
    }

    /// The quantile of a tail of at most 1/2, where the method has a better way than a search.
    fn own_quantile(&self, _side: Side, _ln_p: f64) -> Option<Quantile> {
        None
    }

    /// What the user must know of the form itself.
    fn caveat(&self) -> Option<Reservation> {
        None
    }

    /// The same beside one tail, for a method whose routes learn different things of the form.
    fn caveat_on(&self, _tail: &Tail) -> Option<Reservation> {
        self.caveat()
    }

    /// A table that gives the tails at most of `qs` sooner than [`Self::tail`], if there is one.
    fn tabulated(&self, _qs: &[f64], _threads: usize) -> Option<Table> {
        None
    }
}
