//! What every method provides, and the quantiles that follow from it.

use std::f64::consts::LN_2;

use crate::exact::table::Table;
use crate::roots::solve_increasing;
use crate::tail::{ln_complement, Side, Tail};

/// Where a distribution lies. `centre` and `spread` only start the search for a quantile.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent {
    pub support: (f64, f64),
    pub centre: f64,
    pub spread: f64,
}

/// The distribution of a form, as one method sees it.
pub trait Distribution: Sync {
    /// The tail at `q`, which may be infinite but is not NaN.
    fn tail(&self, q: f64) -> Tail;

    fn extent(&self) -> Extent;

    /// The end of the support on `side`.
    fn end(&self, side: Side) -> f64 {
        let (low, high) = self.extent().support;
        if side == Side::Lower {
            low
        } else {
            high
        }
    }

    /// A table that gives the tails at most of `qs` sooner than [`Self::tail`], if there is one.
    fn tabulated(&self, _qs: &[f64], _threads: usize) -> Option<Table> {
        None
    }
}

/// The `q` whose tail on `side` is `exp(ln_p)`, and the method's problem there if it has one.
pub fn quantile(
    distribution: &dyn Distribution,
    side: Side,
    ln_p: f64,
) -> (f64, Option<&'static str>) {
    let (side, ln_p) = if ln_p > -LN_2 {
        (side.opposite(), ln_complement(ln_p))
    } else {
        (side, ln_p)
    };
    let extent = distribution.extent();
    let (low, high) = extent.support;
    if ln_p == f64::NEG_INFINITY || low == high {
        return (distribution.end(side), None);
    }
    let mut problem = None;
    let mut excess = |q: f64| {
        let tail = distribution.tail(q);
        problem = tail.problem;
        // sqrt(-ln p) is nearly linear in q for a normal tail, and mild for an exponential one.
        side.sign() * ((-tail.ln(side)).sqrt() - (-ln_p).sqrt())
    };
    let f_tol = 4.0 * f64::EPSILON * (-ln_p).sqrt();
    // The search runs on a scale that reaches every double in about ten doublings.
    let place = |u: f64| match (low.is_finite(), high.is_finite()) {
        (true, _) => low + stretch((extent.centre - low).max(extent.spread), u),
        (_, true) => high - stretch((high - extent.centre).max(extent.spread), -u),
        _ => extent.centre + 0.5 * (stretch(extent.spread, u) - stretch(extent.spread, -u)),
    };
    let limits = (-1500.0, 1500.0);
    let u = solve_increasing(|u| excess(place(u)), 0.0, 1.0, limits, f64::EPSILON, f_tol);
    let mut q = place(u);
    if low.is_infinite() && high.is_infinite() && q.abs() < 0.1 * extent.centre.abs() {
        // That scale is coarse near 0, where weights of one sign may be tiny beside the others.
        let step = 4.0 * f64::EPSILON * extent.centre.abs();
        q = solve_increasing(excess, q, step, (f64::MIN, f64::MAX), 0.0, f_tol);
    }
    (q, problem)
}

/// `size * exp(u)`, in two halves so that the exponential alone cannot leave the range.
fn stretch(size: f64, u: f64) -> f64 {
    let half = (0.5 * u).exp();
    size * half * half
}
