//! Which rung of the ladder to try next.
//!
//! Every point starts from the same rung and moves by its own errors alone. So its result does not
//! depend on the other points of a call, nor on the order in which threads come to them.

use super::ladder::{Ladder, Rung, ORDERS};

/// The share of the exact method's cost that may go into sketches, which would be wasted on it.
const SKETCH_SHARE: f64 = 0.3;
/// Traces are bought only when they promise to be the last step, and so may have a larger share.
const TRACE_SHARE: f64 = 0.6;
/// The promise must leave this much room.
const MARGIN: f64 = 0.7;
/// By how much a stage is expected to divide the error, until two have been seen.
const FIRST_GAIN: f64 = 100.0;
/// With no exact method to go to, this many nanoseconds may go into traces that only help.
const LAST_RESORT: f64 = 3e10;

pub(super) struct Climb<'a> {
    ladder: &'a Ladder<'a>,
    pub rung: Rung,
    target: f64,
    /// The cost of the exact method; infinite if it is not on offer.
    exact: f64,
    spent: f64,
    /// The error of the stage before, with the most traces that can be afforded.
    last_error: Option<f64>,
}

impl<'a> Climb<'a> {
    /// The first stage, with the traces that cost no more than it does.
    pub(crate) fn first_rung(ladder: &Ladder) -> Rung {
        let is_cheap = |&order: &usize| ladder.trace_cost(order) <= ladder.stage_cost(0);
        Rung {
            stage: 0,
            order: ORDERS.into_iter().rfind(is_cheap).unwrap_or(1),
        }
    }

    pub(crate) fn new(ladder: &'a Ladder<'a>, rung: Rung, target: f64, exact: f64) -> Self {
        let spent = ladder.stage_cost(rung.stage);
        Self {
            ladder,
            rung,
            target,
            exact,
            spent,
            last_error: None,
        }
    }

    /// Moves on from a rung that missed the target, given its error as it would be for each number
    /// of traces. False if no rung is worth its cost.
    pub(crate) fn advance(&mut self, error_with: impl Fn(usize) -> f64) -> bool {
        let (ladder, Rung { stage, order }) = (self.ladder, self.rung);
        let allowance = if self.exact.is_finite() {
            TRACE_SHARE * self.exact
        } else {
            LAST_RESORT
        };
        let is_open = |&other: &usize| other > order && ladder.trace_cost(other) <= allowance;
        let offers: Vec<(usize, f64)> = (ORDERS.into_iter().filter(is_open))
            .map(|other| (other, error_with(other)))
            .collect();
        let error = error_with(order);
        let best = offers.iter().fold(error, |best, offer| best.min(offer.1));
        let enough = offers.iter().find(|offer| offer.1 <= MARGIN * self.target);

        let next_cost = ladder.stage_cost(stage + 1);
        let is_quicker = |offer: &&(usize, f64)| ladder.trace_cost(offer.0) <= 2.0 * next_cost;
        let helps = offers
            .iter()
            .find(|offer| self.exact.is_infinite() && offer.1 < 0.5 * error);
        // Growing must spare the traces, if they would be enough, or else make them so.
        let to_beat = if enough.is_some() { error } else { best };
        if enough.filter(is_quicker).is_none() && self.is_worth_growing(to_beat, best) {
            (self.spent, self.last_error) = (self.spent + next_cost, Some(best));
            self.rung.stage += 1;
        } else if let Some(&(other, _)) = enough.or(helps) {
            self.rung.order = other;
        } else {
            return false;
        }
        true
    }

    /// Whether the stages that can be afforded may bring `error` to the target, at the rate by
    /// which the last one brought the error down to `best`.
    fn is_worth_growing(&self, error: f64, best: f64) -> bool {
        // A stage is a larger step than the one before, and more probes always gain something.
        let gain = (self.last_error).map_or(FIRST_GAIN, |last| (last / best).powf(1.3).max(1.3));
        let (mut spent, mut stages) = (self.spent, 0);
        loop {
            spent += self.ladder.stage_cost(self.rung.stage + 1 + stages);
            if spent >= SKETCH_SHARE * self.exact {
                break;
            }
            stages += 1;
        }
        let may_reach = error <= self.target * gain.powi(stages as i32);
        stages > 0 && (may_reach || (self.exact.is_infinite() && gain > 2.0))
    }
}
