//! The point `c` where the contour leaves the real axis, and the form as seen from there.
//!
//! A lower tail is the upper tail of the negated form. `c` minimises `g(s) = K(s) - s q - ln s`,
//! but any nearby point is as valid, so the search stops early.

use super::bulk::Bulk;
use super::centring::Centring;
use super::integrand::Outline;
use crate::distribution::Side;
use crate::form::Signs;
use crate::form::{power_of_two_near, ChisqSum};
use crate::runtime::poll_at;
use crate::runtime::Scratch;
use crate::simd::{CompensatedSum, Lanes, Simd, MAX_WIDTH};

/// The search ends within this many standard widths of the minimum.
const CLOSE_ENOUGH: f64 = 0.25;
const MOST_STEPS: usize = 200;
/// The nearest that `c` comes to the pole, relatively; squares of its inverse must stay in range.
const SMALLEST_GAP: f64 = 1e-60;
/// A negative weight this many units large acts as if infinite, apart from a constant factor.
const LARGEST_RATIO: f64 = 1e200;

/// The contour's length scale, in standard widths `1 / sqrt(g''(c))` ...
pub(crate) const WIDTHS_PER_SCALE: f64 = 1.5;
/// ... and at most in distances to the pole, which is close when its df is small.
pub(crate) const GAPS_PER_SCALE: f64 = 1.6;

/// `K(s) - s q` is `ln_height`, plus the outline's polynomial, plus `kernel(rates, df, pulls; z)`.
pub(crate) struct Saddle {
    pub ln_height: f64,
    pub ln_height_error: f64,
    pub outline: Outline,
    pub rates: Scratch,
    pub pulls: Scratch,
    pub largest_rate: f64,
    /// Further terms `half_pull (rate z)^2 / (1 - rate z)`, as `(rate, half_pull)`.
    pub centred: Vec<(f64, f64)>,
    /// `c = position / (2 unit)`.
    position: f64,
    unit: f64,
}

/// The form in a unit that puts the saddlepoint's position `t = 2 c unit` not far from 1.
struct Problem<'a> {
    form: &'a ChisqSum,
    ncp: &'a [f64],
    unit: f64,
    /// Turns a weight into a ratio `r`, so that its factor is `1 - r t`.
    to_ratio: f64,
    /// The largest positive ratio, or 0.
    top: f64,
    /// `c q = q t` and `c sigma = sigma t` in these units.
    q: f64,
    sigma: f64,
}

/// A position with its gap `1 - top t` to the pole, which would cancel if it were derived.
#[derive(Clone, Copy)]
struct Point {
    position: f64,
    gap: f64,
}

/// `c g'(c)`, and `c^2 g''(c)` split by the side of `c` on which the singularities lie.
struct Derivatives {
    slope: f64,
    slope_size: f64,
    curvature_right: f64,
    curvature_left: f64,
}

/// One row of terms at a point.
struct Row<S: Simd> {
    df: Lanes<S>,
    ncp: Lanes<S>,
    /// `2 weight c`.
    load: Lanes<S>,
    /// `1 - 2 weight c`.
    rest: Lanes<S>,
}

impl Saddle {
    /// `None` where the logarithm of the tail is out of range, or nearly so.
    #[inline(always)]
    pub(crate) fn find<S: Simd>(
        simd: S,
        form: &ChisqSum,
        bulk: Bulk,
        q: f64,
        side: Side,
    ) -> Option<Self> {
        let mut problem = Problem::new(form, q, side);
        if problem.overflows() {
            return None;
        }
        let (point, derivatives) = problem.search(simd, problem.first_odds(bulk));
        let to_load = problem.to_ratio * point.position;
        let centring = Centring::new(form, q, to_load, derivatives.slope_size);
        if let Some(centring) = &centring {
            (problem.ncp, problem.q) = (&centring.other_ncp, 0.5 * centring.q * problem.to_ratio);
        }
        let mut saddle = problem.expand(simd, point, &derivatives);
        if let Some(centring) = &centring {
            saddle.ln_height += centring.height;
            saddle.ln_height_error += 4.0 * f64::EPSILON * centring.height;
            saddle.centred = centring.complete(&mut saddle.outline);
        }
        Some(saddle)
    }

    /// `ln c`.
    pub(crate) fn ln_position(&self) -> f64 {
        (0.5 * self.position).ln() - self.unit.ln()
    }
}

impl<'a> Problem<'a> {
    #[inline(always)]
    fn new(form: &'a ChisqSum, q: f64, side: Side) -> Self {
        let (sign, sigma) = (side.sign(), form.sigma());
        let (low, high) = form.extreme_weights();
        let top = (sign * low).max(sign * high);
        // Halving first keeps the difference in range, but would round a subnormal number.
        let (q, halve) = match (q - form.shift()) - form.precise_shift().low {
            whole if whole.is_finite() => (sign * whole, 0.5),
            _ => (sign * (0.5 * q - 0.5 * form.shift()), 1.0),
        };
        let normal_unit = if q > sigma {
            sigma * (sigma / q)
        } else {
            sigma
        };
        let unit = power_of_two_near(top.max(-q).max(normal_unit).max(f64::MIN_POSITIVE));
        let inverse = 1.0 / unit;
        Self {
            form,
            ncp: form.ncp(),
            unit,
            to_ratio: sign * inverse,
            top: top * inverse,
            q: q * inverse * halve,
            sigma: sigma * inverse * 0.5,
        }
    }

    /// Whether `c q` is out of range, or nearly so. The position is far above 1 only where the
    /// unit could not be made small enough; it is then at the pole or the normal term's saddlepoint.
    #[inline(always)]
    fn overflows(&self) -> bool {
        let position = if self.unit == f64::MIN_POSITIVE && self.q > 0.0 {
            (1.0 / self.top.abs()).min(self.q / self.sigma / self.sigma)
        } else {
            1.0
        };
        !(4.0 * self.q * position.max(1.0)).is_finite()
    }

    /// The unknown is the odds `t / gap`, from which both follow without cancellation.
    #[inline(always)]
    fn point(&self, odds: f64) -> Point {
        let gap = 1.0 / (1.0 + self.top * odds);
        let position = odds * gap;
        Point { position, gap }
    }

    /// The saddlepoint if `K'(t)` were `mean + variance t / gap`, as it is for equal weights:
    /// `variance odds - 1 / odds = q - mean + top`. Far from the bulk that says nothing, and 1 serves.
    #[inline(always)]
    fn first_odds(&self, bulk: Bulk) -> f64 {
        let to_units = 0.5 * self.form.scale() * self.to_ratio;
        let variance = bulk.variance * to_units * to_units;
        let excess = self.q - bulk.mean * to_units + self.top;
        let odds = (excess + (excess * excess + 4.0 * variance).sqrt()) / (2.0 * variance);
        if (1e-6..1e6).contains(&odds) {
            odds
        } else {
            1.0
        }
    }

    #[inline(always)]
    fn search<S: Simd>(&self, simd: S, mut odds: f64) -> (Point, Derivatives) {
        let (mut low, mut high) = (0.0, f64::INFINITY);
        let mut steps = 0;
        loop {
            let point = self.point(odds);
            let at = self.derivatives(simd, point);
            let reach = CLOSE_ENOUGH * (at.curvature_left + at.curvature_right).sqrt();
            let settled = at.slope.abs() <= reach + 8.0 * f64::EPSILON * at.slope_size;
            let cornered = at.slope < 0.0 && odds * SMALLEST_GAP >= 1.0;
            steps += 1;
            if settled || cornered || steps == MOST_STEPS || at.slope.is_nan() {
                return (point, at);
            }
            *(if at.slope < 0.0 { &mut low } else { &mut high }) = odds;
            odds *= at.step(point.gap);
            let bracketed = low > 0.0 && high.is_finite();
            if bracketed && (odds <= low || odds >= high || (steps > 8 && steps % 2 == 0)) {
                odds = low.sqrt() * high.sqrt();
            }
        }
    }

    #[inline(always)]
    fn row<S: Simd>(&self, simd: S, start: usize, point: Point) -> Row<S> {
        poll_at(start + Lanes::<S>::WIDTH - 1);
        let ratio = Lanes::load_padded(simd, &self.form.weights()[start..]) * self.to_ratio;
        let ratio = ratio.max(ratio.constant(-LARGEST_RATIO));
        let position = ratio.constant(point.position);
        Row {
            df: Lanes::load_padded(simd, &self.form.df()[start..]),
            ncp: Lanes::load_padded(simd, &self.ncp[start..]),
            load: ratio * position,
            rest: (self.top - ratio).mul_add(position, ratio.constant(point.gap)),
        }
    }

    #[inline(always)]
    fn derivatives<S: Simd>(&self, simd: S, point: Point) -> Derivatives {
        let zero = Lanes::splat(simd, 0.0);
        let (mut slope, mut size, mut right, mut left) = (zero, zero, zero, zero);
        for start in (0..self.form.len()).step_by(Lanes::<S>::WIDTH) {
            let row = self.row(simd, start, point);
            let inverse = 1.0 / row.rest;
            let (rate, pull) = (row.load * inverse, row.ncp * inverse);
            let first = rate * (row.df + pull);
            let second = rate.mul_add(pull, first);
            slope = slope + first;
            size = size + first.abs();
            right = rate.max(zero).mul_add(second, right);
            left = rate.min(zero).mul_add(second, left);
        }
        let (shift, normal) = self.outer_terms(point);
        Derivatives {
            slope: 0.5 * slope.sum() + normal - shift - 1.0,
            slope_size: 0.5 * size.sum() + normal + shift.abs(),
            curvature_right: 0.5 * right.sum() + normal,
            curvature_left: 0.5 * left.sum() + 1.0,
        }
    }

    /// `c q` and `(c sigma)^2`.
    #[inline(always)]
    fn outer_terms(&self, point: Point) -> (f64, f64) {
        let spread = self.sigma * point.position;
        (self.q * point.position, spread * spread)
    }

    #[inline(always)]
    fn expand<S: Simd>(&self, simd: S, point: Point, at: &Derivatives) -> Saddle {
        let standard_width = 1.0 / (at.curvature_left + at.curvature_right).sqrt();
        let to_pole = point.gap / (self.top.abs() * point.position);
        let width = (WIDTHS_PER_SCALE * standard_width).min(GAPS_PER_SCALE * to_pole);

        let count = self.form.len();
        let mut rates = Scratch::filled(count + MAX_WIDTH, 0.0);
        let mut pulls = Scratch::filled(count + MAX_WIDTH, 0.0);
        let (mut height, mut size) = (CompensatedSum::new(simd), Lanes::splat(simd, 0.0));
        let mut largest_rate = size;
        for start in (0..count).step_by(Lanes::<S>::WIDTH) {
            let row = self.row(simd, start, point);
            let inverse = 1.0 / row.rest;
            let pull = row.ncp * inverse;
            let term = pull.mul_add(row.load, -(row.df * row.rest.ln_with_excess(-row.load)));
            height.add(term);
            size = size + term.abs();
            let rate = row.load * inverse * width;
            largest_rate = largest_rate.max(rate.abs());
            rate.store(&mut rates[start..]);
            pull.store(&mut pulls[start..]);
        }
        rates.truncate(count);
        pulls.truncate(count);

        let (shift, normal) = self.outer_terms(point);
        let excess = self.ln_clamped_excess();
        let height_size = 0.5 * (size.sum() + excess + normal) + shift.abs();
        Saddle {
            ln_height: 0.5 * (height.total() - excess + normal) - shift,
            ln_height_error: 3.0 * f64::EPSILON * height_size,
            outline: Outline {
                width,
                linear: width * (normal - shift),
                quadratic: 0.5 * width * width * normal,
                slope_size: width * at.slope_size,
                definite: self.is_definite(),
            },
            rates,
            pulls,
            largest_rate: largest_rate.largest(),
            centred: Vec::new(),
            position: point.position,
            unit: self.unit,
        }
    }

    /// Weights that rounding left on the wrong side of 0 count only if q is about as small.
    fn is_definite(&self) -> bool {
        let (low, high) = self.form.extreme_weights();
        let stray = (high.min(-low) * self.to_ratio).abs() * self.form.len() as f64;
        self.form.signs() != Signs::Mixed && 1e3 * stray <= self.q.abs()
    }

    /// `sum df ln(|ratio| / LARGEST_RATIO)` over the ratios that [`Self::row`] clamps.
    fn ln_clamped_excess(&self) -> f64 {
        let (low, high) = self.form.extreme_weights();
        let clamped = |weight: f64| weight * self.to_ratio < -LARGEST_RATIO;
        if !clamped(low) && !clamped(high) {
            return 0.0;
        }
        let ln_largest = self.unit.ln() + LARGEST_RATIO.ln();
        let terms = self.form.terms().filter(|term| clamped(term.weight));
        terms
            .map(|t| t.df * (t.weight.abs().ln() - ln_largest))
            .sum()
    }
}

impl Derivatives {
    /// The factor `R` by which to change the odds. It solves a model of `g'` with one pole at 0 and
    /// one at the true pole, which is exact for a single term and nearly linear for many:
    /// `slope / gap + right (R - 1) + left (1 - 1/R) = 0`.
    #[inline(always)]
    fn step(&self, gap: f64) -> f64 {
        const LARGEST_STEP: f64 = 1e6;
        let total = self.curvature_left + self.curvature_right;
        let (right, left) = (self.curvature_right / total, self.curvature_left / total);
        let middle = self.slope / (gap * total) - right + left;
        let root = (middle * middle + 4.0 * right * left).sqrt();
        let factor = if middle > 0.0 {
            2.0 * left / (middle + root)
        } else {
            (root - middle) / (2.0 * right)
        };
        if factor.is_nan() {
            LARGEST_STEP.powf(-self.slope.signum())
        } else {
            factor.clamp(1.0 / LARGEST_STEP, LARGEST_STEP)
        }
    }
}
