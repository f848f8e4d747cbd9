//! The trapezoid rule along the contour, refined until its error estimate is met.

use std::f64::consts::PI;

use super::integrand::{Integrand, Terms, BATCH};
use crate::runtime::poll;
use crate::simd::Simd;

const FIRST_STEP: f64 = 0.09;
/// Both changes can be lucky at once, so no less than this is claimed without a halving.
const FIRST_STEP_ERROR: f64 = 2e-12;
/// `sinh` of this, squared, is still in range.
const LAST_NODE: f64 = 330.0;
const MOST_NODES: usize = 1 << 17;
/// A contour on which the exponent rises this far above its start would cancel.
const MOST_GROWTH: f64 = 4.0;
/// A node this far below the sum cannot change it.
const NEGLIGIBLE: f64 = 1e-18;

/// A looser `tol` would save no nodes, so the rule always aims at least this high.
const LOOSEST_AIM: f64 = 1e-10;

/// Rounding leaves about this much on any contour.
const FINEST: f64 = 1e-13;

/// The share of its error that a halving of the step is taken to leave. With weights of one sign
/// the integrand is tame within 0.3 radians of the contour, and the share is below
/// `exp(-0.3 pi / FIRST_STEP) = 3e-5`.
const TRUSTED_GAIN: f64 = 1e-3;
/// With both signs no such strip is known, and a far oscillation may be unresolved at both steps.
const WARY_GAIN: f64 = 4.0;

/// Multiples of the natural tilt, in the order tried. Leaning downhill turns oscillation into
/// decay. Where a large df or ncp on a tiny weight makes the integrand grow instead, the other way
/// or a flatter contour serves.
const TILTS: [f64; 5] = [1.0, -1.0, 0.3, -0.3, 0.0];

/// `1/pi` times the integral over `u > 0`, and its estimated relative error.
#[derive(Clone, Copy)]
pub(crate) struct Integral {
    pub value: f64,
    pub error: f64,
}

/// The trapezoid sums so far, each still to be multiplied by its step.
struct Sums {
    step: f64,
    nodes: usize,
    /// Over every node, every second and every fourth.
    by_spacing: [f64; 3],
    rounding: f64,
    /// An estimate of the integral beyond the last node.
    beyond: f64,
}

impl Integral {
    /// The error of the value's logarithm. A sum that may be all error says nothing of how small
    /// the true value is.
    pub(crate) fn ln_error(&self) -> f64 {
        -(-self.error.min(1.0)).ln_1p()
    }
}

#[inline(always)]
pub(crate) fn integrate<S: Simd>(
    simd: S,
    integrand: &mut Integrand<impl Terms>,
    tol: f64,
) -> Integral {
    let (natural_tilt, tol) = (integrand.natural_tilt, tol.min(LOOSEST_AIM));
    let mut best = Integral {
        value: f64::NAN,
        error: f64::INFINITY,
    };
    for multiple in TILTS {
        let trusted = integrand.outline.definite && multiple == 1.0;
        let gain = if trusted { TRUSTED_GAIN } else { WARY_GAIN };
        let Some((integral, verdict)) = along(simd, integrand, multiple * natural_tilt, gain, tol)
        else {
            continue;
        };
        if integral.value > 0.0 && integral.error < best.error {
            best = integral;
        }
        if verdict == Verdict::Settled {
            break;
        }
    }
    best
}

/// The integral on one contour, refined for as long as that helps; `None` if the integrand grows.
#[inline(always)]
fn along<S: Simd>(
    simd: S,
    integrand: &mut Integrand<impl Terms>,
    tilt: f64,
    gain: f64,
    tol: f64,
) -> Option<(Integral, Verdict)> {
    let mut sums = Sums::start();
    while sums.sweep(simd, integrand, tilt, tol) {
        match sums.assess(gain, tol) {
            (_, Verdict::Refine) => {}
            outcome => return Some(outcome),
        }
    }
    None
}

#[derive(PartialEq)]
enum Verdict {
    Refine,
    /// No contour will do much better.
    Settled,
    TryAnother,
}

impl Sums {
    fn start() -> Self {
        // The node at u = 0 has the value 1 and half a weight.
        Self {
            step: FIRST_STEP,
            nodes: 0,
            by_spacing: [0.5; 3],
            rounding: 0.0,
            beyond: 0.0,
        }
    }

    /// The first sweep marches outward until the integrand has died away; each later one adds the
    /// midpoints. False if the integrand grows. One loop serves both, so the kernel is inlined once.
    #[inline(always)]
    fn sweep<S: Simd>(
        &mut self,
        simd: S,
        integrand: &mut Integrand<impl Terms>,
        tilt: f64,
        tol: f64,
    ) -> bool {
        let (stride, marching, before) = (self.step, self.nodes == 0, self.by_spacing);
        let (offset, count) = if marching {
            (stride, (LAST_NODE / stride) as usize / BATCH * BATCH)
        } else {
            (0.5 * stride, self.nodes)
        };
        for start in (0..count).step_by(BATCH) {
            if start > 4 * BATCH {
                poll();
            }
            let Some(batch) = integrand.batch(simd, tilt, offset + stride * start as f64, stride)
            else {
                return false;
            };
            let mut used = BATCH.min(count - start);
            if marching {
                let floor = NEGLIGIBLE * self.by_spacing[0].abs();
                let first_negligible = batch.size.iter().position(|&size| size < floor);
                used = first_negligible.map_or(BATCH, |k| (k + 1).max(2));
            }
            if !batch.growth[..used].iter().all(|&g| g < MOST_GROWTH) {
                return false;
            }
            self.by_spacing[0] += batch.value[..used].iter().sum::<f64>();
            self.rounding += batch.rounding[..used].iter().sum::<f64>();
            if marching {
                self.by_spacing[1] += batch.value[1..used].iter().step_by(2).sum::<f64>();
                self.by_spacing[2] += batch.value[..used].iter().skip(3).step_by(4).sum::<f64>();
                self.nodes += used;
                let (previous, last) = (batch.size[used - 2], batch.size[used - 1]);
                self.beyond = remainder(previous, last, stride, integrand.may_level_off());
                let small = 1e-3 * tol * stride * self.by_spacing[0].abs();
                if used < BATCH || self.beyond < small {
                    break;
                }
            }
        }
        if !marching {
            (self.step, self.nodes) = (offset, 2 * count);
            self.by_spacing[1..].copy_from_slice(&before[..2]);
        }
        true
    }

    fn assess(&self, gain: f64, tol: f64) -> (Integral, Verdict) {
        let [fine, medium, coarse] = self.by_spacing;
        let change = (1.0 - 2.0 * medium / fine).abs();
        let earlier_change = ((2.0 * medium - 4.0 * coarse) / fine).abs();
        // The change is the error at twice the step. It oscillates, so it may be small by luck;
        // since errors about square at each halving, the change before it says how small is lucky.
        let floor = if self.step == FIRST_STEP {
            FIRST_STEP_ERROR
        } else {
            0.0
        };
        let step_error = (gain * change.max(0.1 * earlier_change.powi(2))).max(floor);
        let rounding = f64::EPSILON * self.rounding / fine.abs();
        let truncation = self.beyond / (self.step * fine.abs());
        let integral = Integral {
            value: self.step * fine / PI,
            error: step_error + rounding + truncation,
        };
        let aim = 0.5 * tol;
        let verdict = if integral.error <= aim && fine > 0.0 {
            Verdict::Settled
        } else if step_error > 0.2 * (rounding + truncation) && self.nodes < MOST_NODES {
            Verdict::Refine
        } else if integral.error < FINEST && fine > 0.0 {
            Verdict::Settled
        } else {
            Verdict::TryAnother
        };
        (integral, verdict)
    }
}

/// The integral beyond two successive nodes of these sizes, if it goes on falling at a quarter of
/// their rate. Where it falls fast it is still allowed one unit of `u`, in case that is only a dip,
/// or the whole contour if it may level off.
fn remainder(before: f64, last: f64, step: f64, may_level_off: bool) -> f64 {
    let least_length = if may_level_off { LAST_NODE } else { 1.0 };
    if last < before {
        last * (4.0 * step * last / (before - last)).max(least_length)
    } else {
        last * LAST_NODE
    }
}
