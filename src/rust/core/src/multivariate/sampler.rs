//! The union importance sampler of Owen, Maximov and Chertkov.
//!
//! A draw forces one variable, chosen at random, to exceed `x`, and counts the `K` that then do.
//! The mean of `M Q / K` is unbiased, and its relative variance is below `M - 1` in any tail.

use super::draws::{Factor, BATCH};
use super::marginal::Marginal;
use super::stream::Stream;
use crate::distribution::Distribution;
use crate::random::Generator;
use crate::runtime::{memory, parallel, poll};
use crate::tail::{Side, Tail};

/// How many batches are held in memory before their sums are merged.
const ROUND: usize = 64;

pub struct Sampler {
    pub factor: Factor,
    pub draws: usize,
    /// Every `x` gets the same draws, so that estimates vary smoothly with it.
    pub seed: u64,
}

/// A batch of draws, each split into its regression on the forced vector and a residual.
/// The vectors hold one draw after another.
struct Batch {
    forced: Vec<usize>,
    /// The log probabilities of the forced squared lengths, given that they exceed `x`.
    ln_levels: Vec<f64>,
    slopes: Vec<f64>,
    /// The residuals along the forced vector.
    along: Vec<f64>,
    /// The residuals' squared lengths across it.
    across: Vec<f64>,
}

impl Sampler {
    /// The tails at positive, finite points. Their errors are relative standard errors.
    pub fn tails(&self, marginal: &Marginal, points: &[f64], threads: usize) -> Vec<Tail> {
        let ln_singles = memory::collect(points.iter().map(|&x| marginal.tail(x).ln(Side::Upper)));
        let mut totals = memory::filled(points.len(), [0.0; 2]);
        let batches = self.draws.div_ceil(BATCH);
        for first in (0..batches).step_by(ROUND) {
            let sums = parallel::map(ROUND.min(batches - first), 1, threads, |k| {
                let batch = self.batch(marginal, first + k);
                let sums = points.iter().zip(&ln_singles);
                memory::collect(sums.map(|(&x, &ln_single)| batch.sums(marginal, x, ln_single)))
            });
            for sums in sums {
                for (total, sum) in totals.iter_mut().zip(sums) {
                    *total = [total[0] + sum[0], total[1] + sum[1]];
                }
            }
        }
        let estimates = totals.iter().zip(ln_singles);
        memory::collect(estimates.map(|(&total, ln_single)| self.estimate(total, ln_single)))
    }

    fn estimate(&self, [sum, squares]: [f64; 2], ln_single: f64) -> Tail {
        let (draws, size) = (self.draws as f64, self.factor.size as f64);
        let mean = sum / draws;
        // As if one more draw had differed by 1/2: counts that never varied do not prove that
        // they cannot.
        let unseen = if size > 1.0 { 0.25 } else { 0.0 };
        let variance = ((squares - sum * mean).max(0.0) + unseen) / (draws - 1.0);
        let ln_p = ln_single + (size * mean).ln();
        let error = (variance / draws).sqrt() / mean;
        Tail::new(Side::Upper, ln_p.min(0.0), error * ln_p.max(0.0).exp())
    }

    fn batch(&self, marginal: &Marginal, index: usize) -> Batch {
        let (factor, size) = (&self.factor, self.factor.size);
        let count = BATCH.min(self.draws - index * BATCH);
        let mut stream = Stream::new(self.seed, index);
        let forced: Vec<_> = (0..count)
            .map(|_| (stream.uniform() * size as f64) as usize)
            .collect();
        let rows = forced
            .iter()
            .flat_map(|&j| factor.matrix().row(j).iter().copied());
        let slopes = factor.apply(&rows.collect::<Vec<_>>());
        let residual = |vectors: &[f64], k: usize| {
            vectors[k] - slopes[k] * vectors[k - k % size + forced[k / size]]
        };
        let normals = factor.apply(&memory::collect(
            (0..factor.rank() * count).map(|_| stream.normal()),
        ));
        let along = memory::collect((0..size * count).map(|k| residual(&normals, k)));
        let mut across = memory::filled(size * count, 0.0);
        factor.wishart(marginal.df - 1.0, count, &mut stream, |vectors| {
            for (k, sum) in across.iter_mut().enumerate() {
                *sum += residual(vectors, k).powi(2);
            }
        });
        let ln_levels = (0..count).map(|_| stream.uniform().ln()).collect();
        Batch {
            forced,
            ln_levels,
            slopes,
            along,
            across,
        }
    }
}

impl Batch {
    /// The sums of `1 / K` and of its square.
    fn sums(&self, marginal: &Marginal, x: f64, ln_single: f64) -> [f64; 2] {
        poll();
        let size = self.slopes.len() / self.forced.len();
        let mut sums = [0.0; 2];
        for (draw, &forced) in self.forced.iter().enumerate() {
            let length = marginal
                .quantile(Side::Upper, ln_single + self.ln_levels[draw])
                .sqrt();
            let exceeds =
                |&k: &usize| (self.slopes[k] * length + self.along[k]).powi(2) + self.across[k] > x;
            let others = (draw * size..(draw + 1) * size).filter(|&k| k != draw * size + forced);
            let share = 1.0 / (1 + others.filter(exceeds).count()) as f64;
            sums = [sums[0] + share, sums[1] + share * share];
        }
        sums
    }
}
