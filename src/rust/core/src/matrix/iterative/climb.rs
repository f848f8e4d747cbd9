//! Which rung of the ladder to try next.
//!
//! Every point starts from the same rung and moves by its own errors alone. So its result does not
//! depend on the other points of a call, nor on the order in which threads come to them.

use super::ladder::{Ladder, Rung, ORDERS};

/// No ladder is tried if the exact method costs less than this many first rungs.
const WORTH_TRYING: f64 = 3.0;
/// Stages may cost this share of the exact method in all. It bounds the time that is wasted where
/// the exact method is needed after all.
const SKETCH_SHARE: f64 = 0.3;
/// With traces in single precision the exact method is seldom needed, so stages may cost this share.
const ROUGH_SHARE: f64 = 0.36;
/// Within this factor of the target one more stage mostly does, so it may cost that share by itself.
const NEAR: f64 = 2.0;
/// Traces may cost this larger share, since the error with them is predicted before they are paid
/// for, and they are computed only if it meets the target.
const TRACE_SHARE: f64 = 0.6;
/// That prediction must be below this share of the target, since calibration then moves the counts.
const MARGIN: f64 = 0.75;
/// A third trace that falls short has cost little, and serves the next stage too.
const THIRD_MARGIN: f64 = 0.95;
/// By how much a stage is hoped to divide the error, until two have been seen. It is optimistic, so
/// that the second stage is tried wherever it might do.
const FIRST_GAIN: f64 = 100.0;
/// The same where the crowd's largest eigenvalue has more company than a stage can settle. Genes and
/// flat spectra of 2,400 rows gained 1.3 to 8.
const FLAT_GAIN: f64 = 8.0;
const CROWDED: f64 = 50.0;
/// Where the exact method is not on offer, traces that halve the error are computed even if they
/// miss the target, provided that they cost less than this many nanoseconds.
const LAST_RESORT: f64 = 3e10;

/// Where every point's climb begins, and what it competes with.
pub(super) struct Start<'a> {
    pub ladder: Ladder<'a>,
    pub rung: Rung,
    /// Infinite if the exact method is not on offer.
    pub exact_cost: f64,
}

impl<'a> Start<'a> {
    /// At the first stage, with the traces that cost no more than it does. Those in single precision
    /// wait until they are needed. `None` if the exact method is the better start.
    pub(crate) fn if_worth_trying(ladder: Ladder<'a>, exact_cost: f64) -> Option<Self> {
        let is_cheap = |&order: &usize| ladder.trace_cost(order) <= ladder.stage_cost(0);
        let most = if ladder.has_rough_traces {
            2
        } else {
            ORDERS.len()
        };
        let order = ORDERS.into_iter().take(most).rfind(is_cheap).unwrap_or(1);
        let first_cost = ladder.stage_cost(0) + ladder.trace_cost(order);
        (exact_cost > WORTH_TRYING * first_cost).then_some(Self {
            ladder,
            rung: Rung { stage: 0, order },
            exact_cost,
        })
    }
}

pub(super) struct Climb<'a> {
    ladder: &'a Ladder<'a>,
    pub rung: Rung,
    target: f64,
    /// As `exact_cost` in [`Start`].
    exact: f64,
    spent: f64,
    /// The error of the stage before, with the most traces that can be afforded.
    last_error: Option<f64>,
}

impl<'a> Climb<'a> {
    pub(crate) fn new(start: &'a Start<'a>, target: f64) -> Self {
        Self {
            ladder: &start.ladder,
            rung: start.rung,
            target,
            exact: start.exact_cost,
            spent: start.ladder.stage_cost(start.rung.stage),
            last_error: None,
        }
    }

    /// Moves on from a rung whose `error` missed the target. `error_with` predicts it for more
    /// traces, and `company` is the sketch's. The next rung is the first of these, and the answer is
    /// false if there is none:
    ///
    /// 1. more traces, if they meet the target and cost about as much as the next stage, or up to
    ///    2.5 times that if the stage has no hope without them;
    /// 2. the next stage, if the stages that can be afforded may meet the target;
    /// 3. more traces, if they meet the target (in single precision, even with no margin), or halve
    ///    the error with no exact method to go to.
    pub(crate) fn advance(
        &mut self,
        error: f64,
        company: f64,
        error_with: impl Fn(usize) -> f64,
    ) -> bool {
        let (ladder, Rung { stage, order }) = (self.ladder, self.rung);
        let allowance = match self.exact.is_finite() {
            true => TRACE_SHARE * self.exact,
            false => LAST_RESORT,
        };
        let is_open = |&other: &usize| other > order && ladder.trace_cost(other) <= allowance;
        let offers: Vec<(usize, f64)> = (ORDERS.into_iter().filter(is_open))
            .map(|other| (other, error_with(other)))
            .collect();
        let best = offers.iter().fold(error, |best, offer| best.min(offer.1));
        let margin = |order: usize| if order == 3 { THIRD_MARGIN } else { MARGIN };
        let enough = (offers.iter()).find(|offer| offer.1 <= margin(offer.0) * self.target);

        let next_cost = ladder.stage_cost(stage + 1);
        let hope = if company > CROWDED {
            FLAT_GAIN
        } else {
            FIRST_GAIN
        };
        let dearer = if error <= hope * self.target {
            1.2
        } else {
            2.5
        };
        let is_quicker = |offer: &&(usize, f64)| ladder.trace_cost(offer.0) <= dearer * next_cost;
        let is_last_hope = |offer: &&(usize, f64)| match self.exact.is_finite() {
            true => ladder.has_rough_traces && offer.1 <= self.target,
            false => offer.1 < 0.5 * error,
        };
        // If traces would meet the target already, a stage is of use only if it makes them
        // needless, so it must bring `error` to the target. Otherwise it may have their help, and
        // `best` counts.
        let to_beat = if enough.is_some() { error } else { best };
        // Later stages add more steps, hence the power. The floor is about what 1.5 to 2 times the
        // probes gain alone, since their error falls as the square root. Where only the exact method
        // is left, a cheap stage is worth a try: it may settle a whole cluster at once.
        let is_last_chance = ladder.has_rough_traces && enough.is_none() && self.exact.is_finite();
        let floor = if is_last_chance { FLAT_GAIN } else { 1.3 };
        let gain = (self.last_error).map_or(hope, |last| (last / best).powf(1.3).max(floor));
        let is_near = is_last_chance
            && (self.target..=NEAR * self.target).contains(&best)
            && next_cost < ROUGH_SHARE * self.exact;
        let grows = is_near || self.is_worth_growing(to_beat, gain);
        if enough.filter(is_quicker).is_none() && grows {
            (self.spent, self.last_error) = (self.spent + next_cost, Some(best));
            self.rung.stage += 1;
        } else if let Some(&(other, _)) = enough.or(offers.iter().find(is_last_hope)) {
            self.rung.order = other;
        } else {
            return false;
        }
        true
    }

    /// Whether `error / gain^stages <= target`, for the stages that can be afforded. With no exact
    /// method to go to, a gain above 2 is enough.
    fn is_worth_growing(&self, error: f64, gain: f64) -> bool {
        let share = [SKETCH_SHARE, ROUGH_SHARE][usize::from(self.ladder.has_rough_traces)];
        let (mut spent, mut stages) = (self.spent + self.ladder.stage_cost(self.rung.stage + 1), 0);
        while spent < share * self.exact {
            stages += 1;
            spent += self.ladder.stage_cost(self.rung.stage + 1 + stages);
        }
        let may_reach = error <= self.target * gain.powi(stages as i32);
        stages > 0 && (may_reach || (self.exact.is_infinite() && gain > 2.0))
    }
}
