//! Tails that the rounding of a decomposition may have changed out of recognition.
//!
//! A weight that was taken as zero may carry a whole tail. The first-order estimate cannot see
//! that, so the tail is found again for the form as rounding might have left it at worst.

use super::inversion;
use crate::distribution::{allowed_error, Side, Tail, SMALL_TAIL_ROUNDED};
use crate::form::{ChisqSum, Layout, Rounding, Term};
use crate::runtime::memory;

const ROUNDED: &str = "rounding in the matrices leaves fewer digits than were asked for, \
    as it does where large variances or means cancel; see rel_error";

/// Up to this relative error, the first-order estimate holds.
const FIRST_ORDER: f64 = 0.01;

/// The tail at a `q` that Q cannot pass, whatever the rounding.
pub(crate) fn certain_tail(form: &ChisqSum, rounding: &Rounding, q: f64) -> Option<Tail> {
    // Scores with no variance are zero but for their own rounding, and Q is their square.
    let slack = if form.is_point_mass() {
        f64::EPSILON * rounding.matrix
    } else {
        0.0
    };
    if q <= rounding.floor + slack {
        Some(Tail::empty(Side::Lower))
    } else {
        (q >= rounding.ceiling).then(|| Tail::empty(Side::Upper))
    }
}

/// `tail`, with its error and problem as the rounding leaves them.
pub(crate) fn reassess(form: &ChisqSum, rounding: &Rounding, q: f64, tail: Tail, tol: f64) -> Tail {
    let is_empty = tail.ln_p == f64::NEG_INFINITY;
    if (tail.problem.is_none() && !is_empty) || tail.ln_p.is_nan() || rounding.is_none() {
        return tail;
    }
    let (side, p) = (tail.side, tail.p(tail.side));
    if tail.error <= FIRST_ORDER && !is_empty {
        return flagged(tail, tail.error * p, tol);
    }
    let ln_most = at_worst(form, rounding, side)
        .map(|form| inversion::tail(&form, q, FIRST_ORDER).ln(side))
        .filter(|ln| !ln.is_nan())
        .unwrap_or(0.0);
    let absolute = (ln_most.exp() - p).max(p * tail.error.min(1.0));
    if !is_empty {
        let error = tail.error.max((ln_most - tail.ln_p).exp_m1());
        return flagged(Tail { error, ..tail }, absolute, tol);
    }
    if absolute == 0.0 {
        return tail;
    }
    // A relative error can only be told of the side that is not 0.
    flagged(Tail::new(side.opposite(), 0.0, absolute), absolute, tol)
}

fn flagged(tail: Tail, absolute_error: f64, tol: f64) -> Tail {
    let spares_larger = absolute_error <= 0.5 * allowed_error(0.0, tol);
    tail.with_problem(if spares_larger {
        SMALL_TAIL_ROUNDED
    } else {
        ROUNDED
    })
}

/// The form with every error pushing it towards `side`.
fn at_worst(form: &ChisqSum, rounding: &Rounding, side: Side) -> Option<ChisqSum> {
    let push = side.sign() * rounding.matrix;
    let limit = if side == Side::Lower {
        rounding.floor
    } else {
        rounding.ceiling
    };
    let mut extra = Term {
        weight: push,
        df: if limit.is_finite() {
            0.0
        } else {
            rounding.dropped
        },
        ncp: 0.0,
    };
    let (mut terms, mut means) = (memory::with_capacity(form.len() + 1), rounding.fixed);
    for mut term in form.terms() {
        // Moving the weight of a large non-centrality would move its mean as well.
        if term.ncp > 1.0 {
            extra.df += term.df;
            means += term.weight.abs() * term.ncp;
        } else {
            term.weight += push;
        }
        terms.push(term);
    }
    terms.push(extra);
    let (spread, shift) = match rounding.layout {
        Layout::Covariance => (
            rounding.matrix.sqrt() * means.sqrt(),
            2.0 * rounding.vector * means.sqrt(),
        ),
        Layout::Polynomial => (rounding.vector, 0.0),
    };
    let sigma = form.sigma().hypot(rounding.sigma).hypot(2.0 * spread);
    let shift = form
        .precise_shift()
        .plus_product(side.sign(), rounding.constant + shift);
    ChisqSum::from_terms(&terms, sigma)
        .ok()?
        .with_shift(shift)
        .ok()
}
