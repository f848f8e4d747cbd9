//! The saddlepoint of a determinant, from several trials in each pass.

use crate::form::Layout;
use crate::simd::{Lanes, Simd};

/// Trials in one pass, whatever the instruction set.
const TRIALS: usize = 8;
const MOST_PASSES: usize = 12;
/// The search ends within this many standard widths of the minimum.
const CLOSE_ENOUGH: f64 = 0.35;
/// Past this `t`, eigenvalues that are rounding noise begin to count.
const LARGEST_POSITION: f64 = 1e4;
/// How far a pass looks beyond a bracket that has only one end.
const STRIDE: f64 = 64.0;

/// The upper tail at `q` of a form with the matrix `sign * T`, whose entries are at most about 1.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub diagonal: &'a [f64],
    /// The square of the entry below each of the diagonal's, and 0 for the last.
    pub squares: &'a [f64],
    pub sign: f64,
    pub layout: Layout,
    /// The mean adds `mean t / pivot` to the exponent, or `mean t^2 / pivot` for a polynomial.
    pub mean: f64,
    pub q: f64,
}

/// What one position `t` gives. Below, `v = t lambda / (1 - t lambda)` for each eigenvalue.
#[derive(Clone, Copy, Default)]
pub(crate) struct Trial {
    pub position: f64,
    /// `t g'(t)` and `t^2 g''(t)` for `g = K - t q / 2 - ln t`. Past the pole the slope is infinite.
    pub slope: f64,
    pub curvature: f64,
    /// `sum v` and `sum v^2`.
    pub rates: f64,
    pub rate_squares: f64,
    /// The mean's part of the exponent, and the squared length of `(I - t T)^-1 e_1`.
    pub mean_part: f64,
    pub response: f64,
}

impl Problem<'_> {
    /// `None` where the saddlepoint is too far out, or too near the pole, for a determinant.
    #[inline(always)]
    pub(crate) fn saddlepoint<S: Simd>(&self, simd: S, mean: f64, variance: f64) -> Option<Trial> {
        let (mut from, mut to) = self.first_range(mean, variance);
        let (mut low, mut high) = (0.0, f64::INFINITY);
        for _ in 0..MOST_PASSES {
            let half_step = (to / from).sqrt().sqrt().sqrt().sqrt();
            let mut positions = [from * half_step; TRIALS];
            (1..TRIALS).for_each(|k| positions[k] = positions[k - 1] * (half_step * half_step));
            let (mut best, mut least_distance) = (None, CLOSE_ENOUGH * CLOSE_ENOUGH);
            for trial in self.try_positions(simd, &positions) {
                let distance = trial.slope * trial.slope / trial.curvature;
                if (0.0..least_distance).contains(&distance) {
                    (best, least_distance) = (Some(trial), distance);
                }
                if trial.slope < 0.0 {
                    low = trial.position.max(low);
                } else {
                    high = trial.position.min(high);
                }
            }
            if best.is_some() || low > LARGEST_POSITION {
                return best.filter(|best| best.position <= LARGEST_POSITION);
            }
            from = if low > 0.0 { low } else { high / STRIDE };
            to = high.min(from * STRIDE);
        }
        None
    }

    /// The saddlepoints of a model with one pole, which is put as near and as far as it can be.
    #[inline(always)]
    fn first_range(&self, mean: f64, variance: f64) -> (f64, f64) {
        let (mut least_top, mut most_square) = (0f64, 0f64);
        for (&entry, &square) in self.diagonal.iter().zip(self.squares) {
            (least_top, most_square) = (least_top.max(self.sign * entry), most_square.max(square));
        }
        let model = |top: f64| {
            let excess = 0.5 * (self.q - mean) + top;
            let root = (excess * excess + variance).sqrt();
            let odds = if excess > 0.0 {
                2.0 * (excess + root) / variance
            } else {
                2.0 / (root - excess)
            };
            odds / (1.0 + top * odds)
        };
        if least_top > 0.0 {
            (
                0.9 * model(least_top + most_square.sqrt()),
                1.1 * model(least_top),
            )
        } else {
            (0.5 * model(0.0), 8.0 * model(0.0))
        }
    }

    /// With `p` a pivot, `first` is `t (ln p)'` and `second` is `t^2 (ln p)''`.
    #[inline(always)]
    fn try_positions<S: Simd>(&self, simd: S, positions: &[f64; TRIALS]) -> [Trial; TRIALS] {
        let mut trials = [Trial::default(); TRIALS];
        let width = Lanes::<S>::WIDTH;
        for (trials, positions) in trials.chunks_mut(width).zip(positions.chunks(width)) {
            let t = Lanes::load_padded(simd, positions);
            let (zero, signed, t_square) = (t.constant(0.0), t * self.sign, t * t);
            let (mut inverse, mut first, mut second) = (zero, zero, zero);
            let (mut firsts, mut seconds, mut least) = (zero, zero, t.constant(1.0));
            for (&entry, &square) in self.diagonal.iter().zip(self.squares).rev() {
                let (load, coupling) = (signed * entry, t_square * square);
                let pivot = coupling.neg_mul_add(inverse, 1.0 - load);
                let (passed, rise) = (coupling * inverse, 2.0 - first);
                least = pivot.less_than(least).select(pivot, least);
                inverse = 1.0 / pivot;
                let bend = passed * rise.neg_mul_add(rise, second + 2.0);
                first = passed.neg_mul_add(rise, -load) * inverse;
                second = first.neg_mul_add(first, bend * inverse);
                (firsts, seconds) = (firsts + first, seconds + second);
            }
            let (power, factor) = match self.layout {
                Layout::Covariance => (1.0, t),
                Layout::Polynomial => (2.0, t_square),
            };
            let (mean_part, rise) = (factor * inverse * self.mean, power - first);
            let slope = mean_part * rise - (firsts + t * self.q) * 0.5 - 1.0;
            let slope = zero
                .less_than(least)
                .select(slope, t.constant(f64::INFINITY));
            let curvature = mean_part * (rise * rise - power - second) - seconds * 0.5 + 1.0;
            let response = inverse * (1.0 - first);
            for (k, trial) in trials.iter_mut().enumerate() {
                *trial = Trial {
                    position: positions[k],
                    slope: slope.as_slice()[k],
                    curvature: curvature.as_slice()[k],
                    rates: -firsts.as_slice()[k],
                    rate_squares: -seconds.as_slice()[k],
                    mean_part: mean_part.as_slice()[k],
                    response: response.as_slice()[k],
                };
            }
        }
        trials
    }
}
