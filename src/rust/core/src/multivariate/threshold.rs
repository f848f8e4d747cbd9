//! Quantiles of the largest variable.
//!
//! A search runs over one variable's tail, from the level that independent variables would need.
//! On a suitable scale, the maximum's tail is nearly a line in that.

use super::hazard::{ln_hazard, tail_of_hazard};
use super::marginal::Marginal;
use crate::distribution::{Distribution, Side, Tail};
use crate::numerics::roots::solve_increasing;

/// Half the span of log odds over which a sampled tail's slope is measured.
const HALF_SPAN: f64 = 0.25;

/// The relative error of that slope from the tail's curvature, at most.
const CURVATURE: f64 = 0.02;

pub struct Threshold {
    pub x: f64,
    /// How many independent variables would have the same quantile.
    pub effective: f64,
    /// The tail at `x`, with its error.
    pub(super) tail: Tail,
    /// That of `x`, if the tail was sampled.
    pub(super) std_error: f64,
}

/// For the `x` at which the largest of `size` variables has the `target` tail.
pub(crate) struct Search<'a> {
    marginal: &'a Marginal,
    size: usize,
    target: Tail,
}

impl<'a> Search<'a> {
    pub(crate) fn new(marginal: &'a Marginal, size: usize, side: Side, ln_p: f64) -> Self {
        let target = Tail::new(side, ln_p, 0.0);
        Self {
            marginal,
            size,
            target,
        }
    }

    /// For a `tail` that is accurate nearly to rounding.
    pub(crate) fn smooth(&self, tail: impl FnMut(f64) -> Tail) -> Threshold {
        let hazard = ln_hazard(&self.target).exp();
        self.by_hazard(tail, 1e-14, 1e-10 / hazard.max(1.0))
    }

    /// For a `tail` that comes from the same `draws` at every point, and so varies in small steps.
    pub(crate) fn stepped(&self, draws: usize, tail: impl FnMut(f64) -> Tail) -> Threshold {
        let mut found = self.by_hazard(tail, 1e-6, 0.01 / (draws as f64).sqrt());
        let tail = &found.tail;
        found.std_error = if tail.error == 0.0 {
            0.0
        } else if tail.p(Side::Lower) == 0.0 {
            f64::INFINITY
        } else {
            let error = tail.error * (tail.ln_p - tail.ln(Side::Lower) - ln_hazard(tail)).exp();
            self.point(tail_of_hazard(
                ln_hazard(&self.marginal.tail(found.x)) - error,
            )) - found.x
        };
        found
    }

    /// On the scale of log hazards, where the slope is about 1.
    fn by_hazard(&self, mut tail: impl FnMut(f64) -> Tail, x_tol: f64, f_tol: f64) -> Threshold {
        let target = ln_hazard(&self.target);
        let mut latest = Tail::empty(Side::Upper);
        let excess = |level: f64| {
            latest = self.tail_at(tail_of_hazard(level), &mut tail);
            ln_hazard(&latest) - target
        };
        let level = if target.is_finite() {
            let (start, limits) = (
                target - (self.size as f64).ln(),
                (target - 100.0, target + 100.0),
            );
            solve_increasing(excess, start, 0.5, limits, x_tol, f_tol)
        } else {
            target
        };
        Threshold {
            x: if level.is_nan() {
                level
            } else {
                self.point(tail_of_hazard(level))
            },
            effective: (target - level).exp(),
            tail: latest,
            std_error: 0.0,
        }
    }

    /// For a tail with fresh noise at every point. The `rough` one finds the place and the slope,
    /// and Newton's step from the `fine` one ends the search, unless that step adds to its error.
    /// The scale is log odds, whose error is the relative error of a small tail on either side.
    pub(crate) fn noisy(
        &self,
        mut rough: impl FnMut(f64) -> Tail,
        mut fine: impl FnMut(f64) -> Tail,
    ) -> Threshold {
        let target = ln_odds(&self.target);
        if !target.is_finite() {
            return self.smooth(rough);
        }
        let mut measure = |level: f64| {
            let tail = self.tail_at(tail_of_odds(level), &mut rough);
            let noise = odds_error(&tail);
            (
                ln_odds(&tail) - target,
                if noise.is_finite() { noise } else { 0.0 },
            )
        };
        let independent = ln_odds(&tail_of_hazard(
            ln_hazard(&self.target) - (self.size as f64).ln(),
        ));
        let excess = |level| match measure(level) {
            (excess, noise) if excess.abs() < noise => 0.0,
            (excess, _) => excess,
        };
        let (step, limits) = (0.2 * (target - independent), (independent, target));
        let mut level = solve_increasing(excess, independent, step, limits, 1e-4, 0.01);
        let [low, high] = [-HALF_SPAN, HALF_SPAN].map(|step| measure(level + step));
        let rise = (high.0 - low.0).max(HALF_SPAN);
        let (slope, slope_error) = (
            0.5 * rise / HALF_SPAN,
            CURVATURE + low.1.hypot(high.1) / rise,
        );
        let mut error = 0.0;
        for _ in 0..2 {
            let tail = self.tail_at(tail_of_odds(level), &mut fine);
            let (excess, noise) = (ln_odds(&tail) - target, odds_error(&tail));
            // The threshold is at or below the smallest doubles.
            if !(excess.is_finite() && slope.is_finite()) {
                break;
            }
            level = (level - excess / slope).clamp(limits.0, limits.1);
            error = noise.hypot(slope_error * excess);
            if error <= 1.1 * noise {
                break;
            }
        }
        let (single, tail) = (tail_of_odds(level), tail_of_odds(target));
        let x = self.point(single);
        Threshold {
            x,
            effective: (ln_hazard(&tail) - ln_hazard(&single)).exp(),
            tail: Tail {
                error: error * tail.p(tail.side.opposite()),
                ..tail
            },
            std_error: self.point(tail_of_odds(level - error / slope)) - x,
        }
    }

    /// Where one variable has this tail.
    fn point(&self, single: Tail) -> f64 {
        self.marginal.quantile(single.side, single.ln_p)
    }

    /// The maximum's `tail` at that point.
    fn tail_at(&self, single: Tail, tail: impl FnOnce(f64) -> Tail) -> Tail {
        let x = self.point(single);
        self.marginal
            .plain_tail(self.size, x)
            .unwrap_or_else(|| tail(x))
    }
}

/// `ln(U / F)`.
fn ln_odds(tail: &Tail) -> f64 {
    tail.ln(Side::Upper) - tail.ln(Side::Lower)
}

fn odds_error(tail: &Tail) -> f64 {
    tail.error / tail.p(tail.side.opposite())
}

/// The smaller tail that has these [`ln_odds`].
fn tail_of_odds(ln_odds: f64) -> Tail {
    let ln_ratio = -ln_odds.abs();
    Tail::new(
        Side::from_lower_tail(ln_odds > 0.0),
        ln_ratio - ln_ratio.exp().ln_1p(),
        0.0,
    )
}
