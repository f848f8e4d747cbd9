//! One contour that serves many tails.
//!
//! The exact method builds a contour for each tail. SKAT-O wants some two hundred tails that differ
//! only in the threshold `x` and in `z^2`, and the exponent `K(s) - s x` is linear in both. So the
//! sums over the weights are kept at each node, and another tail costs one exponential a node,
//! however many weights there are. The contour is the exact method's hyperbola
//! `s = c + width (tilt (cosh u - 1) + i sinh u)`, with its first step and no refinement: a tail
//! for which that is not good enough is refused.

use std::f64::consts::PI;

use super::residual::Residual;
use crate::distribution::Side;
use crate::numerics::kernel::Factors;
use crate::runtime::Scratch;
use crate::simd::{dispatch, ComplexLanes, Lanes, Simd, WithSimd, MAX_WIDTH};

const STEP: f64 = 0.09;
/// Nodes are made and summed this many at a time, whatever the instruction set.
const BATCH: usize = MAX_WIDTH;
const MOST_BATCHES: usize = 16;
/// The error at [`STEP`], as a share of that at twice the step. It is some 3e-5 where the
/// integrand is tame, and where it is not the error at twice the step is far too large to pass.
const GAIN: f64 = 1e-3;
/// A contour on which the exponent rises this far above its start is of no use.
const MOST_GROWTH: f64 = 6.0;

/// The variable whose tails are wanted.
#[derive(Clone, Copy)]
pub(super) enum Variable {
    /// The residual, given `z`.
    Conditional,
    /// `kappa z^2` plus the residual, with `z` random. Its generating function is the residual's
    /// at `z = 0` times `(1 - 2 (kappa s + h(s)))^(-1/2)`.
    Marginal { kappa: f64 },
}

/// A tail, as `value * exp(ln_unit)`; its absolute error and the density have the same unit.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub side: Side,
    pub ln_unit: f64,
    pub value: f64,
    pub error: f64,
    pub density: f64,
}

/// The absolute error allowed is `relative` times the smaller tail or `exp(ln_floor)`.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub relative: f64,
    pub ln_floor: f64,
}

/// A complex number at each node of a batch.
#[derive(Default)]
struct Column {
    re: [f64; BATCH],
    im: [f64; BATCH],
}

#[derive(Default)]
struct Batch {
    /// `s - c`.
    offset: Column,
    /// `K(s) - K(c)` at `z = 0`, and its change for each unit of `z^2`.
    base: Column,
    shared: Column,
    /// `(c / width) ds / (s du)`, which is `i` at `u = 0`.
    measure: Column,
}

pub(super) struct Contour {
    variable: Variable,
    /// `c`: positive for the upper tail and negative for the lower.
    centre: f64,
    width: f64,
    tilt: f64,
    /// `K(c)` at `z = 0`, and its change for each unit of `z^2`.
    height: [f64; 2],
    /// For a marginal, `1 - 2 (kappa c + h(c))`.
    slack: f64,
    /// The rounding error of the exponent's sums, in units of epsilon.
    rounding: f64,
    /// `2 width weight / (1 - 2 c weight)`, and `share / (1 - 2 c weight)^2`.
    rates: Scratch,
    pulls: Scratch,
    central: Factors,
    batches: Vec<Batch>,
}

impl Contour {
    /// `gap` is the distance from `centre` to the nearest pole of `K` beyond it.
    pub(crate) fn new(
        residual: &Residual,
        variable: Variable,
        centre: f64,
        width: f64,
        gap: f64,
    ) -> Self {
        let count = residual.weights.len();
        let mut rates = Scratch::filled(count + MAX_WIDTH, 0.0);
        let mut pulls = Scratch::filled(count + MAX_WIDTH, 0.0);
        let [ln_determinant, level, largest_rate] = dispatch(Expansion {
            residual,
            centre,
            width,
            rates: &mut rates,
            pulls: &mut pulls,
        });
        rates.truncate(count);
        pulls.truncate(count);
        let (mut height, mut slack) = ([-0.5 * ln_determinant, centre * level], 1.0);
        if let Variable::Marginal { kappa } = variable {
            slack = 1.0 - 2.0 * centre * (kappa + level);
            height = [height[0] - 0.5 * slack.ln(), 0.0];
        }
        let (ones, zeros) = (Scratch::filled(count, 1.0), Scratch::filled(count, 0.0));
        Self {
            variable,
            centre,
            width,
            tilt: 0.35 + 0.15 * largest_rate.max(width / gap).min(1.0),
            height,
            slack,
            rounding: 8.0 + count as f64 + centre.abs() / gap + 1.0 / slack,
            central: Factors::new(&rates, &ones, &zeros),
            rates,
            pulls,
            batches: Vec::with_capacity(MOST_BATCHES / 4),
        }
    }

    /// The tail at `x` given `z^2 = square`, if this contour can meet the demand.
    pub(crate) fn read(&mut self, square: f64, x: f64, demand: Demand) -> Option<Reading> {
        let parts = [self.height[0], square * self.height[1], -self.centre * x];
        let scale = STEP * self.width / (PI * self.centre.abs());
        let ln_unit = parts.iter().sum::<f64>() + scale.ln();
        let (floor, one) = ((demand.ln_floor - ln_unit).exp(), (-ln_unit).exp());
        let allowed = |value: f64| demand.relative * value.min(one - value).max(floor.min(one));

        let mut sums = Sums::default();
        let mut value = 0.0;
        for index in 0..=MOST_BATCHES {
            if index > 0 && sums.last_size < 1e-3 * allowed(value) {
                break;
            } else if index == MOST_BATCHES {
                return None;
            } else if index == self.batches.len() {
                self.batches.push(dispatch(NextBatch(self)));
            }
            let growth = dispatch(Summation(&self.batches[index], square, x, &mut sums));
            value = sums.at_spacing(1);
            if growth > MOST_GROWTH || !value.is_finite() {
                return None;
            }
        }
        // As in the exact method, the change at the last halving may be small by luck, and the one
        // before it says how small is lucky.
        let (medium, coarse) = (sums.at_spacing(2), sums.at_spacing(4));
        let lucky = 0.1 * (medium - coarse).powi(2) / sums.size;
        let rounding = self.rounding + 4.0 * parts.iter().map(|part| part.abs()).sum::<f64>();
        let error = GAIN * (value - medium).abs().max(lucky)
            + f64::EPSILON * rounding * sums.size
            + 10.0 * sums.last_size;
        (error <= allowed(value)).then(|| Reading {
            side: Side::from_lower_tail(self.centre < 0.0),
            ln_unit,
            value,
            error,
            density: self.centre.signum() * (self.centre * value + sums.moment),
        })
    }
}

impl Column {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, start: usize) -> ComplexLanes<S> {
        let (re, im) = (&self.re[start..], &self.im[start..]);
        ComplexLanes::new(Lanes::load(simd, re), Lanes::load(simd, im))
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, start: usize, values: ComplexLanes<S>) {
        values.re.store(&mut self.re[start..]);
        values.im.store(&mut self.im[start..]);
    }
}

/// Fills a contour's rates and pulls, and gives `sum ln(1 - 2 c weight)`, `h(c) / c` and the
/// largest rate.
struct Expansion<'a> {
    residual: &'a Residual,
    centre: f64,
    width: f64,
    rates: &'a mut [f64],
    pulls: &'a mut [f64],
}

impl WithSimd for Expansion<'_> {
    type Output = [f64; 3];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; 3] {
        let [mut logs, mut level, mut largest] = [Lanes::splat(simd, 0.0); 3];
        for start in (0..self.residual.weights.len()).step_by(Lanes::<S>::WIDTH) {
            let weight = Lanes::load_padded(simd, &self.residual.weights[start..]);
            let excess = weight * (-2.0 * self.centre);
            let inverse = 1.0 / (excess + 1.0);
            let pull = Lanes::load_padded(simd, &self.residual.shares[start..]) * inverse;
            let rate = weight * inverse * (2.0 * self.width);
            logs = logs + (excess + 1.0).ln_with_excess(excess);
            (level, largest) = (level + pull, largest.max(rate.abs()));
            rate.store(&mut self.rates[start..]);
            (pull * inverse).store(&mut self.pulls[start..]);
        }
        [logs.sum(), level.sum(), largest.largest()]
    }
}

struct NextBatch<'a>(&'a Contour);

impl WithSimd for NextBatch<'_> {
    type Output = Batch;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Batch {
        let (contour, mut batch) = (self.0, Batch::default());
        let (tilt, reach) = (contour.tilt, contour.width / contour.centre);
        for start in (0..BATCH).step_by(Lanes::<S>::WIDTH) {
            let first = (contour.batches.len() * BATCH + start + 1) as f64;
            let half_exp = (Lanes::counting_from(simd, first) * STEP).exp() * 0.5;
            let half_inverse = 0.25 / half_exp;
            let (sinh, cosh) = (half_exp - half_inverse, half_exp + half_inverse);
            let point = ComplexLanes::new((cosh - 1.0) * tilt, sinh);
            let offset = point.scale(sinh.constant(contour.width));
            let conjugate = ComplexLanes::new(point.re * reach + 1.0, point.im * -reach);
            let measure = ComplexLanes::new(sinh * tilt, cosh) * conjugate;

            // h(s) - h(c) = (s - c) sum pull / (1 - rate point).
            let mut quotient = point.constant(0.0);
            for (&rate, &pull) in contour.rates.iter().zip(contour.pulls.iter()) {
                let rest = point
                    .re
                    .neg_mul_add(sinh.constant(rate), sinh.constant(1.0));
                let across = point.im * rate;
                let factor = pull / rest.mul_add(rest, across * across);
                quotient.re = rest.mul_add(factor, quotient.re);
                quotient.im = across.mul_add(factor, quotient.im);
            }
            let mut base = contour.central.ln_mgf(point);
            if let Variable::Marginal { kappa } = contour.variable {
                quotient.re = quotient.re + kappa;
                // This lies in the upper half plane, so the principal logarithm is the right one.
                let loss = (offset * quotient).scale(sinh.constant(2.0 / contour.slack));
                let rest = ComplexLanes::new(1.0 - loss.re, loss.im.abs());
                base.re = base.re - rest.norm_sqr().ln() * 0.25;
                base.im = base.im + rest.im.upper_atan2(rest.re) * 0.5;
            } else {
                batch.shared.store(start, offset * quotient);
            }
            batch.offset.store(start, offset);
            batch.base.store(start, base);
            (batch.measure).store(start, measure.scale(1.0 / conjugate.norm_sqr()));
        }
        batch
    }
}

/// Trapezoid sums over the nodes after `u = 0`.
#[derive(Default)]
struct Sums {
    /// By the node's place in its batch.
    values: [f64; BATCH],
    /// Of the integrand times `s - c`.
    moment: f64,
    size: f64,
    last_size: f64,
}

impl Sums {
    /// The rule on one node in `spacing`. That at `u = 0` has the value 1 and half a weight.
    fn at_spacing(&self, spacing: usize) -> f64 {
        let chosen = self.values[spacing - 1..].iter().step_by(spacing);
        spacing as f64 * (0.5 + chosen.sum::<f64>())
    }
}

/// Adds a batch at `(z^2, x)` to the sums, and gives the largest real part of its exponents.
struct Summation<'a>(&'a Batch, f64, f64, &'a mut Sums);

impl WithSimd for Summation<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self(batch, square, x, sums) = self;
        let [mut moment, mut sizes, mut size, mut growth] = [Lanes::splat(simd, 0.0); 4];
        let (square, minus_x) = (size.constant(square), size.constant(-x));
        for start in (0..BATCH).step_by(Lanes::<S>::WIDTH) {
            let offset = batch.offset.load(simd, start);
            let exponent = batch.base.load(simd, start)
                + batch.shared.load(simd, start).scale(square)
                + offset.scale(minus_x);
            let (sine, cosine) = exponent.im.sin_cos();
            let turned = ComplexLanes::new(cosine, sine) * batch.measure.load(simd, start);
            // The lower bound keeps subnormal numbers, which are slow, out of the products.
            let term = turned.scale(exponent.re.max(size.constant(-300.0)).exp());
            (Lanes::load(simd, &sums.values[start..]) + term.im).store(&mut sums.values[start..]);
            moment = moment + (term * offset).im;
            size = term.re.abs() + term.im.abs();
            (sizes, growth) = (sizes + size, growth.max(exponent.re));
        }
        sums.moment += moment.sum();
        sums.size += sizes.sum();
        sums.last_size = size.as_slice()[Lanes::<S>::WIDTH - 1];
        growth.largest()
    }
}
