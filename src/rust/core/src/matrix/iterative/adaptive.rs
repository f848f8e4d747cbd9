//! The methods `auto` and `leading`: tails from the cheapest stand-in that is good enough.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::OnceLock;

use super::calibration::ORDER;
use super::climb::{Climb, Start};
use super::ladder::{Ladder, Rung};
use super::operator::Kind;
use super::stand_in::StandIn;
use crate::distribution::table::Table;
use crate::distribution::{quantile, Distribution, Extent, Quantile, Route, Side, Tail};
use crate::error::{Doubt, Failure, Reservation, Result};
use crate::exact::{self, Exact};
use crate::matrix::forms::definiteness::{judge_ratio, LIMIT};
use crate::matrix::forms::exact_law::ExactLaw;
use crate::matrix::forms::form::MatrixForm;
use crate::matrix::moments::cost;
use crate::matrix::moments::screen::{screen, Depth};

/// Below this `tol`, `auto` goes straight to the exact method. Sketches are seldom enough there: on
/// the tuning set of `estimate`, a quarter of the rungs reach even 1e-6.
const TIGHT: f64 = 1e-7;
/// From this `tol` on, products may be in single precision, which adds about 1e-4 to the estimate.
const LOOSE: f64 = 1e-3;
/// Up to this many rows, both use all the eigenvalues: the first stage takes as many products.
const FEW_ROWS: usize = 128;
/// `leading` climbs until its error is below the first, and warns above the second. A larger `tol`
/// takes the place of either.
const LEADING_AIM: f64 = 0.01;
const LEADING_LIMIT: f64 = 0.05;
/// About how many nanoseconds a tail of a stand-in takes, with its error.
const POINT_COST: f64 = 4e4;

pub(crate) struct Adaptive<'a> {
    form: &'a MatrixForm<'a>,
    start: Start<'a>,
    /// The same for the form in standard normals, which is tried before the exact method where the
    /// first one's operator is not symmetric.
    standard: OnceLock<Option<Start<'a>>>,
    is_leading: bool,
    /// The tail that is wanted. The other need be no more accurate than this one requires.
    side: Side,
    tol: f64,
    threads: usize,
    exact: OnceLock<Result<ExactLaw<'a>>>,
    /// Set before any point is evaluated, if there are so many that the exact method is cheapest.
    prefers_exact: AtomicBool,
    caveat: Option<Reservation>,
    failure: OnceLock<Failure>,
}

impl<'a> Adaptive<'a> {
    /// `None` if the exact method is the one to use.
    pub(crate) fn auto(
        form: &'a MatrixForm<'a>,
        side: Side,
        tol: f64,
        threads: usize,
    ) -> Result<Option<Self>> {
        let Some(start) = start_of_auto(form, tol, threads) else {
            return Ok(None);
        };
        let screened = screen(form, Depth::Glance)?;
        if let Some(second) = screened.second_trace {
            start.ladder.take_second_trace(second);
        }
        let mut law = Self::new(start, side, tol, threads)?;
        let seen = law.start.ladder.sketch(0)?.sigma_ratio;
        // A sketch sees only part of a negative eigenvalue, so a quarter of the limit is suspect.
        if seen < -0.25 * LIMIT {
            screen(form, Depth::Search)?;
        }
        if !form.sigma.is_gram() {
            // The sketch sees Sigma weighted by A, which can exaggerate the ratio. So only the
            // screen may refuse Sigma, and the sketch's ratio is cut off at the limit.
            law.caveat = judge_ratio(seen.min(screened.ratio).max(-LIMIT))?;
        }
        Ok(Some(law))
    }

    /// `None` if the exact method is the one to use.
    pub(crate) fn leading(
        form: &'a MatrixForm<'a>,
        side: Side,
        tol: f64,
        threads: usize,
    ) -> Result<Option<Self>> {
        if form.sigma.rows() <= FEW_ROWS || form.is_diagonal() {
            return Ok(None);
        }
        screen(form, Depth::Search)?;
        let ladder = Ladder::new(form, false, threads);
        let (stage, order) = (usize::from(ladder.stage_cost(1).is_finite()), ORDER);
        let start = Start {
            ladder,
            rung: Rung { stage, order },
            exact_cost: f64::INFINITY,
        };
        let mut law = Self::new(start, side, tol, threads)?;
        law.is_leading = true;
        Ok(Some(law))
    }

    fn new(start: Start<'a>, side: Side, tol: f64, threads: usize) -> Result<Self> {
        start.ladder.stand_in(start.rung)?;
        Ok(Self {
            form: start.ladder.form,
            start,
            standard: OnceLock::new(),
            is_leading: false,
            side,
            tol,
            threads,
            exact: OnceLock::new(),
            prefers_exact: AtomicBool::new(false),
            caveat: None,
            failure: OnceLock::new(),
        })
    }

    /// The error, if any, that a later route found in the form. It voids every result.
    pub(crate) fn finish(&self) -> Result<()> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    fn or_record<T>(&self, outcome: Result<T>) -> Option<T> {
        outcome.map_err(|error| self.failure.set(error)).ok()
    }

    fn exact(&self) -> Option<&ExactLaw<'a>> {
        let build = || ExactLaw::new(self.form, self.tol, self.threads);
        self.or_record(self.exact.get_or_init(build).as_ref().map_err(Clone::clone))
    }

    fn has_exact(&self) -> bool {
        self.start.exact_cost.is_finite()
    }

    fn first_stand_in(&self) -> &StandIn {
        let Start { ladder, rung, .. } = &self.start;
        ladder.stand_in(*rung).expect("`new` has built it")
    }

    /// The stand-in's own law, to a hundredth of `tol`. Its error is part of the estimate.
    fn evaluated<'s>(&self, stand_in: &'s StandIn) -> Exact<'s> {
        let tol = (0.01 * self.tol).clamp(1e-10, 1e-6);
        Exact {
            form: &stand_in.sum,
            tol,
        }
    }

    /// A point that Q does not pass on `side`, where the signs of A show one.
    fn bound(&self, side: Side) -> Option<f64> {
        let kind = &self.start.ladder.operator.kind;
        let is_bounded = matches!(*kind, Kind::DiagonalA { sign } if sign != side.sign());
        (is_bounded && self.form.linear.is_none()).then_some(self.form.shift * self.form.scale)
    }

    /// The point that `locate` finds for a stand-in, and the tail there on `side`, from the first
    /// rung that is good enough. If none is, the answer is `None` where the exact method can take
    /// over, and otherwise that of the rung with the least error.
    fn climb(&self, side: Side, locate: impl Fn(&Exact) -> f64) -> Option<(f64, Tail)> {
        let from = |start: &Start| self.climb_from(start, side, &locate);
        from(&self.start).or_else(|| from(self.standard_start()?))
    }

    /// The exact method would begin by finding the form in standard normals. That form's operator is
    /// symmetric and has traces in single precision, which often spare the reduction.
    fn standard_start(&self) -> Option<&Start<'a>> {
        let build = || {
            let is_symmetric = self.start.ladder.operator.is_symmetric();
            let is_of_use = self.tol >= LOOSE && self.has_exact() && !is_symmetric;
            let form = is_of_use.then(|| self.form.standardised(self.threads))??;
            start_of_auto(form, self.tol, self.threads)
        };
        self.standard.get_or_init(build).as_ref()
    }

    /// [`Self::climb`] on one ladder.
    fn climb_from(
        &self,
        start: &Start,
        side: Side,
        locate: &impl Fn(&Exact) -> f64,
    ) -> Option<(f64, Tail)> {
        let (aim, limit, problem) = match self.is_leading {
            true => (LEADING_AIM, LEADING_LIMIT, Doubt::LeadingFarOff),
            false => (0.0, 0.0, Doubt::OutOfReach),
        };
        let (aim, limit) = (self.tol.max(aim), self.tol.max(limit));
        let mut climb = Climb::new(start, aim);
        let mut best: Option<(f64, Tail)> = None;
        loop {
            let stand_in = self.or_record(start.ladder.stand_in(climb.rung))?;
            let law = self.evaluated(stand_in);
            let q = locate(&law);
            let small = exact::tail(law.form, q, law.tol);
            let error_with = |order: usize| stand_in.rel_error(q, &small, side, order);
            let error = error_with(climb.rung.order);
            if best.is_none_or(|(_, best)| error <= best.error) {
                let tail = Tail {
                    problem: (error > limit).then_some(problem),
                    route: route(climb.rung.order == ORDER),
                    ..Tail::new(side, small.ln(side), error)
                };
                best = Some((q, tail));
            }
            if error <= aim {
                return best;
            } else if !climb.advance(error, stand_in.sketch.company, error_with) {
                return best.filter(|_| start.exact_cost.is_infinite());
            }
        }
    }

    fn exact_quantile(&self, side: Side, ln_p: f64) -> Quantile {
        self.exact().map_or((f64::NAN, None), |law| {
            let (q, doubt) = quantile(law, side, ln_p);
            (q, doubt.or(self.caveat).or(law.caveat()))
        })
    }
}

/// `None` if the exact method is the better start.
fn start_of_auto<'a>(form: &'a MatrixForm<'a>, tol: f64, threads: usize) -> Option<Start<'a>> {
    let exact_cost = (form.sigma.rows() > FEW_ROWS).then(|| cost::exact(form))?;
    if tol < TIGHT && exact_cost.is_finite() {
        return None;
    }
    Start::if_worth_trying(Ladder::new(form, tol >= LOOSE, threads), exact_cost)
}

fn route(has_four_traces: bool) -> Option<Route> {
    Some([Route::Lanczos, Route::Leading][usize::from(has_four_traces)])
}

impl Distribution for Adaptive<'_> {
    fn tail(&self, q: f64) -> Tail {
        self.tail_for(self.side, q)
    }

    fn tail_for(&self, wanted: Side, q: f64) -> Tail {
        let is_past = |side: &Side| {
            let end = self.bound(*side).unwrap_or(side.sign() * f64::INFINITY);
            side.sign() * q >= side.sign() * end
        };
        if let Some(side) = [Side::Lower, Side::Upper].into_iter().find(is_past) {
            return Tail {
                route: route(self.is_leading),
                ..Tail::empty(side)
            };
        }
        let sketched =
            (!self.prefers_exact.load(Ordering::Relaxed)).then(|| self.climb(wanted, |_| q));
        let by_exact = || {
            Some(Tail {
                route: Some(Route::Exact),
                ..self.exact()?.tail(q)
            })
        };
        (sketched.flatten().map(|(_, tail)| tail))
            .or_else(|| self.has_exact().then(by_exact)?)
            .unwrap_or(Tail::approximate(wanted, f64::NAN))
    }

    fn extent(&self) -> Extent {
        Extent::of(&self.first_stand_in().sum)
    }

    fn end(&self, side: Side) -> Quantile {
        let sum = &self.first_stand_in().sum;
        let (low, high) = sum.extreme_weights();
        let (own, other) = match side {
            Side::Lower => (-low, high),
            Side::Upper => (high, -low),
        };
        let of_stand_in = self.evaluated(self.first_stand_in()).end(side).0;
        match self.bound(side).filter(|_| self.form.mu.is_none()) {
            Some(end) => (end, None),
            // A weight too large to come from an indefinite Sigma shows that this side has no end.
            None if own > LIMIT * other => (of_stand_in, None),
            None if self.has_exact() => self.exact_quantile(side, f64::NEG_INFINITY),
            None => (of_stand_in, Some(Doubt::EndOutOfReach.with_error(f64::NAN))),
        }
    }

    fn own_quantile(&self, side: Side, ln_p: f64) -> Option<Quantile> {
        if ln_p == f64::NEG_INFINITY {
            return Some(self.end(side));
        }
        Some(match self.climb(side, |law| quantile(law, side, ln_p).0) {
            Some((q, tail)) => (q, tail.problem_on(tail.side)),
            None if self.has_exact() => self.exact_quantile(side, ln_p),
            None => (f64::NAN, None),
        })
    }

    /// What the exact method finds goes only with its own values. Whether it has run by the time
    /// of any other value depends on the order of the points.
    fn caveat_on(&self, tail: &Tail) -> Option<Reservation> {
        let is_exact =
            tail.route == Some(Route::Exact) || self.prefers_exact.load(Ordering::Relaxed);
        (self.caveat).or_else(|| is_exact.then(|| self.exact()?.caveat())?)
    }

    /// Many points all go to the exact method if that is cheaper, or if the least or the greatest
    /// needs it anyway. Trying those two here builds their rungs while the threads are still free.
    fn tabulated(&self, qs: &[f64], threads: usize) -> Option<Table> {
        if qs.len() < 128 {
            return None;
        }
        let finite = || qs.iter().copied().filter(|q| q.is_finite());
        let extremes = [finite().reduce(f64::min)?, finite().reduce(f64::max)?];
        let needs_exact = |&q: &f64| self.tail(q).route == Some(Route::Exact);
        if qs.len() as f64 * POINT_COST < self.start.exact_cost && !extremes.iter().any(needs_exact)
        {
            return None;
        }
        self.prefers_exact.store(true, Ordering::Relaxed);
        self.exact()?.tabulated(qs, threads)
    }
}
