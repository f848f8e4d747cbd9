//! Tails and quantiles of `T = Q / W`, by the best way that the law of Q offers.

use super::denominator::Denominator;
use super::mixture;
use super::numerator::Numerator;
use crate::distribution::table::Table;
use crate::distribution::{quantile, Distribution, Extent, LogValue, Quantile, Side, Tail};
use crate::error::Reservation;
use crate::exact;
use crate::form::{ChisqSum, Rounding};
use crate::runtime::Scratch;
use crate::special::ln_ratio;

/// On the side of the new weight, the saddlepoint lies `1 / ddf` of the way to its pole. The search
/// takes weights 1e200 times as large as that one for infinite, so this leaves a wide margin.
const LARGEST_TERM_DF: f64 = 1e50;

#[derive(Clone, Copy)]
pub(crate) struct FType<'a> {
    pub numerator: &'a Numerator<'a>,
    /// Finite and above 0.
    pub ddf: f64,
    /// The tail that must meet `tol`.
    pub side: Side,
    pub tol: f64,
}

impl FType<'_> {
    fn tail_within(&self, q: f64, tol: f64) -> Tail {
        let (law, shape) = (self.numerator.law, 0.5 * self.ddf);
        // Dividing by W changes no sign, and leaves a Q that is 0 as it is.
        if q == 0.0 || q.is_infinite() || self.is_zero() {
            return law.tail_for(self.side, q);
        }
        if let Some((value, unsure)) = law.as_constant() {
            return over_constant(Denominator { shape }, value, unsure, q, tol);
        }
        let direct = match self.numerator.sum {
            Some(sum) => difference(sum, q, self.ddf).map(|sum| exact::tail(&sum, 0.0, tol)),
            None if self.numerator.is_seldom_asked => law.over_chi_square(q, self.ddf, tol),
            None => None,
        };
        if let Some(tail) = direct.filter(|tail| tail.problem.is_none()) {
            return tail;
        }
        let mixed = mixture::tail(self.numerator, Denominator { shape }, q, self.side, tol);
        let error = |tail: &Tail| tail.rel_error(self.side).min(f64::INFINITY);
        let is_better = |direct: &Tail| {
            mixed.ln_p.is_nan() || (mixed.problem.is_some() && error(direct) < error(&mixed))
        };
        direct.filter(is_better).unwrap_or(mixed)
    }

    /// Whether Q is a constant that rounding does not tell from 0.
    fn is_zero(&self) -> bool {
        (self.numerator.law.as_constant()).is_some_and(|(value, unsure)| value.abs() <= unsure)
    }
}

/// `Q - q W`, unless the new term is out of range.
fn difference(sum: &ChisqSum, q: f64, ddf: f64) -> Option<ChisqSum> {
    let weight = Some(-q / ddf).filter(|weight| weight.is_normal() && ddf <= LARGEST_TERM_DF)?;
    let with = |column: &[f64], last: f64| {
        let mut longer = Scratch::filled(column.len() + 1, last);
        longer[..column.len()].copy_from_slice(column);
        longer
    };
    let (weights, df) = (with(sum.weights(), weight), with(sum.df(), ddf));
    let difference = ChisqSum::new(&weights, &df, &with(sum.ncp(), 0.0), sum.sigma()).ok()?;
    let difference = difference.with_shift(sum.precise_shift()).ok()?;
    let Some(of) = sum.rounding() else {
        return Some(difference);
    };
    // The new term passes the limit on its own side.
    let rounding = Rounding {
        floor: if q < 0.0 { of.floor } else { f64::NEG_INFINITY },
        ceiling: if q > 0.0 { of.ceiling } else { f64::INFINITY },
        likely_end: f64::INFINITY,
        ..*of
    };
    Some(difference.with_origin(rounding, None))
}

/// The tail of `value / W`, which is farther from 0 than `q` where `W < value / q`.
fn over_constant(w: Denominator, value: f64, unsure: f64, q: f64, tol: f64) -> Tail {
    let outward = Side::from_lower_tail(q < 0.0);
    if (value < 0.0) != (q < 0.0) {
        return Tail::empty(outward);
    }
    let of_w = w.tail(ln_ratio(value.abs(), q.abs()), unsure / value.abs());
    let side = match of_w.side {
        Side::Lower => outward,
        Side::Upper => outward.opposite(),
    };
    LogValue::judged(of_w.ln_p, of_w.error, tol).into_tail(side)
}

/// The end of T on `side`, from that of Q: W takes every positive value.
fn spread_out(end: f64, side: Side) -> f64 {
    match side.sign() * end {
        outward if outward > 0.0 => side.sign() * f64::INFINITY,
        outward if outward <= 0.0 => 0.0,
        missing => missing,
    }
}

impl Distribution for FType<'_> {
    fn tail(&self, q: f64) -> Tail {
        self.tail_within(q, self.tol)
    }

    fn extent(&self) -> Extent {
        let of_q = self.numerator.extent;
        if self.is_zero() {
            return of_q;
        }
        let (low, high) = of_q.support;
        let from_w = of_q.centre * (2.0 / self.ddf).sqrt().min(1.0);
        Extent {
            support: (spread_out(low, Side::Lower), spread_out(high, Side::Upper)),
            centre: of_q.centre,
            spread: of_q.spread.hypot(from_w),
        }
    }

    fn end(&self, side: Side) -> Quantile {
        match self.numerator.law.end(side) {
            own if self.is_zero() => own,
            (end, doubt) => (spread_out(end, side), doubt),
        }
    }

    /// A quantile needs its smaller tail to be accurate, whichever was asked for.
    fn own_quantile(&self, side: Side, ln_p: f64) -> Option<Quantile> {
        let is_exact = self.numerator.sum.is_some();
        (side != self.side && !is_exact).then(|| quantile(&Self { side, ..*self }, side, ln_p))
    }

    fn caveat_on(&self, tail: &Tail) -> Option<Reservation> {
        self.numerator.law.caveat_on(tail)
    }

    fn tabulated(&self, qs: &[f64], threads: usize) -> Option<Table> {
        let tail = |q: f64, tol: f64| self.tail_within(q, tol);
        (!self.is_zero()).then(|| Table::of_tails(tail, 0.0, qs, self.tol, threads))?
    }
}
