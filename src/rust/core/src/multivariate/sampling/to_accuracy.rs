//! Sampling independent blocks until the tail of them all is accurate, or the work is spent.
//!
//! The streams are fixed and the work is counted, not timed, so the result depends on nothing but
//! the blocks and the threshold.

use std::sync::OnceLock;

use super::batch::{mean, Batch};
use super::conditioning::{Conditioning, Sequence, Twist};
use super::factor::Factor;
use super::union_sweep::UnionSweep;
use crate::distribution::{Distribution, Side, Tail};
use crate::multivariate::hazard::Product;
use crate::multivariate::marginal::Marginal;
use crate::numerics::random::SplitMix;
use crate::numerics::ziggurat::Ziggurat;
use crate::runtime::{memory, parallel};

/// Batches before a standard error is believed.
const FIRST_BATCHES: usize = 48;

/// The work of a batch of the union sampler, over all blocks.
const UNION_WORK: f64 = 3e5;

/// Below this lower tail, conditioning is better than the complement of the upper tail.
const SMALL_LOWER_TAIL: f64 = 0.3;

/// A correlation enters a seed in this many steps, whose edges are no round numbers.
const SEED_STEPS: f64 = 1000.0 * std::f64::consts::PI;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// The relative standard error of the smaller tail at which to stop.
    pub aim: f64,
    /// The most work to spend on that.
    pub work: f64,
}

/// A block with what the estimators need of it at any threshold.
pub(crate) struct SampledBlock {
    factor: Factor,
    correlations: Vec<f64>,
    sequence: OnceLock<Sequence>,
    /// From the leading digits of the matrix, so that the errors for different ones are independent.
    seed: u64,
}

impl SampledBlock {
    pub(crate) fn new(factor: Factor) -> Self {
        let correlations = factor.correlations();
        let mix =
            |seed: u64, r: &f64| SplitMix(seed ^ (r.abs() * SEED_STEPS).round() as u64).bits();
        Self {
            seed: correlations.iter().fold(0, mix),
            correlations,
            factor,
            sequence: OnceLock::new(),
        }
    }
}

enum Estimator<'a> {
    Union(UnionSweep<'a>),
    Conditioning(Conditioning),
    /// The logarithm of an approximate lower tail, where neither is of use.
    Approximation(f64),
}

/// One block's batches at one threshold.
struct Run<'a> {
    estimator: Estimator<'a>,
    /// Differs from block to block.
    seed: u64,
    batches: Vec<Batch>,
    /// The bounds on the lower tail: that of one variable, and of independent ones.
    bounds: [Tail; 2],
}

impl<'a> Run<'a> {
    /// The first batches of the estimator that suits the block, one of `count`.
    fn start(
        block: &'a SampledBlock,
        marginal: &Marginal,
        x: f64,
        (index, count): (usize, usize),
        most_work: f64,
        threads: usize,
    ) -> Self {
        let (single, size) = (marginal.tail(x), block.factor.size);
        let seed = |stage: usize| SplitMix::part(block.seed, 3 * index + stage).bits();
        let begin = |estimator, stage| {
            let mut run = Self {
                estimator,
                seed: seed(stage),
                batches: vec![],
                bounds: [single, Product::of([(single, size as f64)]).tail()],
            };
            run.extend(FIRST_BATCHES, threads);
            run
        };
        let union = (single.p(Side::Lower) > SMALL_LOWER_TAIL).then(|| {
            let work = UNION_WORK / count as f64;
            let sweep = UnionSweep::new(&block.factor, &block.correlations, marginal, x, work);
            begin(Estimator::Union(sweep), 0)
        });
        let union = match union {
            Some(run) if run.tail().p(Side::Lower) > SMALL_LOWER_TAIL => return run,
            other => other.filter(|run| run.tail().rel_error(Side::Lower) < 0.2),
        };
        let sequence = block
            .sequence
            .get_or_init(|| Sequence::new(&block.correlations, size));
        let work = most_work / count as f64;
        let affordable =
            Conditioning::least_work(sequence, marginal.df) * FIRST_BATCHES as f64 <= work;
        if let (Some(run), false) = (union, affordable) {
            return run;
        }
        let twist = Twist::by_propagation(sequence, marginal, x, work);
        let ln_approximate = twist.ln_approximate(marginal);
        if affordable {
            let tuned = Conditioning::tuned(
                sequence,
                marginal,
                twist,
                seed(2),
                work / FIRST_BATCHES as f64,
            );
            let run = begin(Estimator::Conditioning(tuned), 1);
            if mean(&run.batches).1.is_finite() {
                return run;
            }
        }
        begin(Estimator::Approximation(ln_approximate), 1)
    }

    fn extend(&mut self, count: usize, threads: usize) {
        let (done, seed) = (self.batches.len(), self.seed);
        let draw = |batch: &(dyn Fn(&mut Ziggurat) -> Batch + Sync)| {
            parallel::map(count, 1, threads, |k| {
                batch(&mut Ziggurat::new(seed, done + k))
            })
        };
        self.batches.extend(match &self.estimator {
            Estimator::Union(sweep) => draw(&|stream| sweep.batch(stream)),
            Estimator::Conditioning(plan) => draw(&|stream| plan.batch(stream)),
            Estimator::Approximation(_) => vec![],
        });
    }

    /// With its relative standard error.
    fn tail(&self) -> Tail {
        let (side, ln_p, error) = match &self.estimator {
            Estimator::Union(sweep) => {
                let (ln_p, error) = mean(&self.batches);
                (
                    Side::Upper,
                    ln_p,
                    error.hypot(sweep.unseen(self.batches.len(), ln_p)),
                )
            }
            Estimator::Conditioning(plan) => {
                let (ln_p, error) = mean(&self.batches);
                (Side::Lower, ln_p, error.hypot(plan.bias))
            }
            Estimator::Approximation(ln_p) => (Side::Lower, *ln_p, f64::INFINITY),
        };
        let [a, b] = self.bounds.map(|bound| bound.ln(side));
        Tail::new(side, ln_p.max(a.min(b)).min(a.max(b)), error)
    }
}

/// The tail at a positive, finite `x` of the sampled `blocks` together with others whose tails are
/// `known`. Its error is a relative standard error, and infinite where none is to be had.
/// A block whose first batches would exceed its share of the work is only approximated.
pub(crate) fn estimate(
    blocks: &[&SampledBlock],
    known: Tail,
    marginal: &Marginal,
    x: f64,
    effort: Effort,
    threads: usize,
) -> Tail {
    let count = blocks.len();
    let inner = if count == 1 { threads } else { 1 };
    let mut runs = parallel::map(count, 1, threads, |k| {
        Run::start(blocks[k], marginal, x, (k, count), effort.work, inner)
    });
    loop {
        let tail = product(known, &memory::collect(runs.iter().map(Run::tail)));
        let work: f64 = runs
            .iter()
            .flat_map(|run| &run.batches)
            .map(|b| b.work)
            .sum();
        let wanted = (1.05 * (tail.error / effort.aim).powi(2)).clamp(1.15, 8.0);
        let growth = wanted.min(effort.work / work);
        if !(tail.error > effort.aim && tail.error.is_finite() && growth > 1.1) {
            return tail;
        }
        parallel::for_each(runs.iter_mut(), threads, |run| {
            run.extend(((growth - 1.0) * run.batches.len() as f64) as usize, inner);
        });
    }
}

/// The smaller tail of independent blocks, whose sampling errors add in squares.
fn product(known: Tail, sampled: &[Tail]) -> Tail {
    let values = sampled.iter().map(|&tail| Tail { error: 0.0, ..tail });
    let mut whole = Product::of(values.chain([known]).map(|tail| (tail, 1.0))).tail();
    // The whole has the relative error of each block's lower tail in its own lower tail.
    let ln_odds = whole.ln(Side::Lower) - whole.ln_p;
    let share = |tail: &Tail| tail.error * (tail.ln_p - tail.ln(Side::Lower) + ln_odds).exp();
    whole.error += sampled.iter().map(share).fold(0.0, f64::hypot);
    whole
}
