//! Tails that the rounding of a decomposition may have changed out of recognition.
//!
//! A weight that was taken as zero may carry a whole tail. The first-order estimate cannot see
//! that, so the tail is found again for the form as rounding might have left it at worst.
//!
//! See "The rounding model" in `vignette("methods")`.

use super::inversion;
use crate::distribution::{allowed_error, LogValue, Side, Tail};
use crate::error::Doubt;
use crate::form::{ChisqSum, Layout, Rounding, Term};
use crate::runtime::memory;

/// Up to this relative error, the terms that the first-order estimate omits are 1% of it.
pub(crate) const FIRST_ORDER: f64 = 0.01;
/// The most probability that rounding in A may leave beyond an end for [`Doubt::AtEnd`]. The other
/// tail then has six digits.
const MOST_BEYOND_END: f64 = 1e-6;

/// The tail at a `q` that Q cannot pass, whatever the rounding, or that is such a limit but for noise.
pub(crate) fn certain_tail(form: &ChisqSum, rounding: &Rounding, q: f64) -> Option<Tail> {
    if q <= rounding.floor {
        Some(Tail::empty(Side::Lower))
    } else if form.is_point_mass() && q <= rounding.floor + f64::EPSILON * rounding.matrix {
        // Scores with no variance are zero but for their own rounding, and Q is their square. A lost
        // weight of the size of the noise would put about sqrt(eps) below such a q.
        let mut tail = Tail::new(Side::Upper, 0.0, f64::EPSILON.sqrt());
        (tail.problem, tail.spares_larger) = (Some(Doubt::SmallTailRounded), true);
        Some(tail)
    } else {
        (q >= rounding.ceiling).then(|| Tail::empty(Side::Upper))
    }
}

/// `density`, in doubt if `x` is at or beyond an end of the support that rounding may have moved.
pub(crate) fn reassess_density(
    form: &ChisqSum,
    rounding: &Rounding,
    x: f64,
    mut density: LogValue,
    tol: f64,
) -> LogValue {
    if density.problem == Some(Doubt::ToleranceMissed) && !rounding.is_none() {
        density.problem = Some(Doubt::Rounded);
    }
    let (low, high) = form.support();
    if x == low && x == high && rounding.matrix > 0.0 {
        // Every weight was taken as zero, so the atom may be a narrow peak.
        (density.problem, density.error) = (Some(Doubt::Rounded), f64::INFINITY);
    } else if (x <= low || x >= high) && certain_tail(form, rounding, x).is_none() {
        let beyond = Tail::empty(Side::from_lower_tail(x <= low));
        if let Some(doubt) = reassess(form, rounding, x, beyond, tol).problem {
            (density.problem, density.error) = (Some(doubt), f64::INFINITY);
        }
    }
    density
}

/// `tail`, with its error and problem as the rounding leaves them.
pub(crate) fn reassess(
    form: &ChisqSum,
    rounding: &Rounding,
    q: f64,
    mut tail: Tail,
    tol: f64,
) -> Tail {
    let is_empty = tail.ln_p == f64::NEG_INFINITY;
    if (tail.problem.is_none() && !is_empty) || tail.ln_p.is_nan() || rounding.is_none() {
        return tail;
    }
    let (side, p, end) = (tail.side, tail.p(tail.side), rounding.likely_end);
    // An empty tail lies away from the weights, and so on the side of the end if there are any.
    let is_beyond = is_empty && end.is_finite() && side.sign() * (q - end) > 0.0;
    let is_at_end = (q == end || is_beyond) && !form.is_empty();
    let mut absolute = p * tail.error.min(1.0);
    if is_empty || tail.error > FIRST_ORDER {
        let ln_most = at_worst(form, rounding, side, is_at_end)
            .map(|form| inversion::tail(&form, q, FIRST_ORDER).ln(side))
            .filter(|ln| !ln.is_nan())
            .unwrap_or(0.0);
        absolute = absolute.max(ln_most.exp() - p);
        if !is_empty {
            // From here on, an error of the logarithm is no longer a relative error.
            tail.error = tail
                .error
                .max(tail.error.min(1.0).max(ln_most - tail.ln_p).exp_m1());
        } else if absolute == 0.0 {
            return tail;
        } else {
            // A relative error can only be told of the side that is not 0.
            tail = Tail::new(side.opposite(), 0.0, absolute);
        }
    }
    tail.spares_larger = absolute <= 0.5 * allowed_error(0.0, tol);
    tail.problem = Some(match tail.spares_larger {
        _ if is_at_end && p + absolute <= MOST_BEYOND_END => Doubt::AtEnd,
        true => Doubt::SmallTailRounded,
        false => Doubt::Rounded,
    });
    tail
}

/// The form with every error pushing it towards `side`. Only errors in a semi-definite A can carry Q
/// past its end, so `is_at_end` leaves out those of Sigma and the mean.
fn at_worst(form: &ChisqSum, rounding: &Rounding, side: Side, is_at_end: bool) -> Option<ChisqSum> {
    // A direction that a root has lost is coupled to the others by its error. With a coupling c, an
    // axis of weight w gains a partner of weight c^2 / w, or c at most.
    let is_lost = f64::from(rounding.root_relative > FIRST_ORDER && !is_at_end);
    let coupling = is_lost * rounding.root_coupling;
    let least = (form.weights().iter()).fold(form.scale(), |least, w| least.min(w.abs()));
    let push = side.sign() * (rounding.matrix + coupling * (coupling / least).min(1.0));
    let limit = [rounding.ceiling, rounding.floor][usize::from(side == Side::Lower)];
    let central = |weight, df| Term {
        weight,
        df,
        ncp: 0.0,
    };
    let mut extra = central(push, f64::from(limit.is_infinite()) * rounding.dropped);
    let (mut terms, mut means) = (memory::with_capacity(form.len() + 2), rounding.fixed);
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
    // What the root of A left out is counted as a constant, but varies as a square does.
    terms.extend([
        extra,
        central(side.sign() * rounding.constant, f64::from(is_at_end)),
    ]);
    // For |Y|^2, a variance e more along the mean m adds a normal term of variance 4 e |m|^2.
    let length = f64::from(!is_at_end) * means.sqrt();
    let (spread, shift) = match rounding.layout {
        Layout::Covariance => (
            rounding.matrix.sqrt() * length,
            2.0 * rounding.vector * length,
        ),
        Layout::Polynomial => (rounding.vector + is_lost * rounding.root_gradient, 0.0),
    };
    let sigma = form.sigma().hypot(rounding.sigma).hypot(2.0 * spread);
    let shift = form
        .precise_shift()
        .plus_product(side.sign(), rounding.constant + rounding.last_bit + shift);
    ChisqSum::from_terms(&terms, sigma)
        .ok()?
        .with_shift(shift)
        .ok()
}
