//! A run of tails of one variable, each read from the last contour if that will do.

use super::contour::{Contour, Demand, Reading, Variable};
use super::residual::Residual;
use crate::distribution::Side;
use crate::numerics::roots::solve_increasing;

/// The contour's length scale, in standard widths of the saddle, and at most in distances to the
/// pole. Both are the exact method's.
const WIDTHS_PER_SCALE: f64 = 1.5;
const GAPS_PER_SCALE: f64 = 1.6;
/// The search ends within this many standard widths of the saddlepoint.
const CLOSE_ENOUGH: f64 = 0.25;
/// Limits on the log of the odds of the saddlepoint's position. Nearer to the pole, the distance
/// to it has too few digits.
const LOG_ODDS: (f64, f64) = (-30.0, 13.0);

pub(super) struct Inverter<'a> {
    residual: &'a Residual,
    variable: Variable,
    /// The variable's most negative and most positive weight, or 0 where there is none.
    extremes: (f64, f64),
    contour: Option<Contour>,
}

impl<'a> Inverter<'a> {
    pub(crate) fn new(residual: &'a Residual, variable: Variable, extremes: (f64, f64)) -> Self {
        Self {
            residual,
            variable,
            extremes,
            contour: None,
        }
    }

    /// A tail at `x`, given `z^2 = square` if the variable is conditional. `None` if not even a
    /// contour of its own meets the demand, which leaves it to the exact method.
    pub(crate) fn read(&mut self, square: f64, x: f64, demand: Demand) -> Option<Reading> {
        if !(x > 0.0 && x.is_finite()) {
            return None;
        }
        let last = self.contour.as_mut();
        last.and_then(|contour| contour.read(square, x, demand))
            .or_else(|| {
                let fresh = self.through_saddlepoint(square, x)?;
                self.contour.insert(fresh).read(square, x, demand)
            })
    }

    /// `K'(s)` and `K''(s)`.
    fn derivatives(&self, square: f64, s: f64) -> (f64, f64) {
        let slopes = self.residual.slopes(s);
        let ([first, second], [level, slope, bend]) = (slopes.central, slopes.shared);
        let Variable::Marginal { kappa } = self.variable else {
            return (first + square * slope, second + square * bend);
        };
        let slack = 1.0 - 2.0 * (kappa * s + level);
        let rate = (kappa + slope) / slack;
        (first + rate, second + bend / slack + 2.0 * rate * rate)
    }

    /// The contour through the minimum of `K(s) - s x - ln |s|`, on the side of the mean where `x`
    /// lies.
    fn through_saddlepoint(&self, square: f64, x: f64) -> Option<Contour> {
        let (mean, variance) = self.derivatives(square, 0.0);
        let side = Side::from_lower_tail(x < mean);
        let sign = side.sign();
        // The pole on that side is at |s| = 1 / top.
        let top = 2.0 * (sign * self.extremes.0).max(sign * self.extremes.1).abs();
        // The odds |s| / (1 - top |s|) start where they would end if all weights were equal.
        let excess = (x - mean).abs() + top;
        let guess = (excess + (excess * excess + 4.0 * variance).sqrt()) / (2.0 * variance);
        let unit = if top > 0.0 {
            guess.min(1.0 / top)
        } else {
            guess
        };
        let place = |log_odds: f64| {
            let odds = unit * log_odds.exp();
            sign * odds / (1.0 + top * odds)
        };
        let distance = |log_odds: f64| {
            let s = place(log_odds);
            let (first, second) = self.derivatives(square, s);
            (s * (first - x) - 1.0) / (s * s * second + 1.0).sqrt()
        };
        let start = (guess / unit).ln().min(LOG_ODDS.1);
        let centre = place(solve_increasing(
            distance,
            start,
            0.5,
            LOG_ODDS,
            1e-3,
            CLOSE_ENOUGH,
        ));

        let curvature = self.derivatives(square, centre).1 + centre.powi(-2);
        let gap = 1.0 / top - centre.abs();
        let width = (WIDTHS_PER_SCALE / curvature.sqrt()).min(GAPS_PER_SCALE * gap);
        (width > 0.0).then(|| Contour::new(self.residual, self.variable, centre, width, gap))
    }
}
