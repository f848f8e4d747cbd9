//! The method "auto": each independent block is exact where it has a route, sampled where it has
//! none or that is too slow, and approximated only where it cannot be sampled.

use std::sync::OnceLock;

use super::approximate::windows;
use super::combination::{Combination, Rule};
use super::correlation::{list, Correlation, Repairs};
use super::exact::{parts, Block, Part};
use super::marginal::Marginal;
use super::sampling::{estimate, Effort, Factor, SampledBlock};
use super::threshold::{Search, Threshold};
use crate::distribution::Tail;
use crate::error::{Error, Result};
use crate::numerics::quadrature::within_panels;
use crate::runtime::parallel;

/// The relative standard error that is promised: 1% at three of them.
pub(crate) const PROMISE: f64 = 0.01 / 3.0;

/// The sampler aims a little lower, since it can only estimate its error.
const AIM: f64 = 0.85 * PROMISE;

/// The work that a value may take for each of the user's draws: at 10,000, a few seconds.
const WORK_PER_DRAW: f64 = 3e5;

/// The panels that the exact route of four variables may take for a value: about a second.
const MOST_PANELS: u64 = 600_000;

/// The same where other blocks are sampled, so that little would be gained.
const FEW_PANELS: u64 = 10_000;

/// A sampled block has at most this many variables...
const MOST_VARIABLES: usize = 2000;

/// ... and all together take at most this many products for one draw.
const MOST_PRODUCTS: f64 = 4e7;

pub(crate) struct Automatic {
    /// The blocks that have exact routes, and the factors of those that are approximated.
    known: Combination,
    /// For each of those terms that has proved too slow.
    stand_ins: Vec<OnceLock<Box<SampledBlock>>>,
    sampled: Vec<SampledBlock>,
    pub is_approximate: bool,
    work: f64,
}

impl Automatic {
    pub(crate) fn new(
        corr: &Correlation,
        members: &[usize],
        df: f64,
        draws: usize,
        repairs: &mut Repairs,
    ) -> Result<Self> {
        let mut automatic = Self {
            known: Combination::independent(vec![]),
            stand_ins: vec![],
            sampled: vec![],
            is_approximate: false,
            work: WORK_PER_DRAW * draws.max(10_000) as f64,
        };
        if let Err(gap) = corr.check_complete(members, usize::MAX) {
            automatic.approximate(corr, members, gap, repairs)?;
        } else {
            let mut products_left = MOST_PRODUCTS;
            for part in parts(corr, members, repairs)? {
                match part {
                    Part::Exact(block) => automatic.known.terms.push((block, 1.0)),
                    Part::Open(members) => {
                        match factor(corr, &members, df, &mut products_left, repairs) {
                            Ok(factor) => automatic.sampled.push(SampledBlock::new(factor)),
                            Err(why @ Error::NotApplicable(_)) => {
                                automatic.approximate(corr, &members, why, repairs)?
                            }
                            Err(invalid) => return Err(invalid),
                        }
                    }
                }
            }
        }
        automatic
            .stand_ins
            .resize_with(automatic.known.terms.len(), OnceLock::new);
        Ok(automatic)
    }

    fn approximate(
        &mut self,
        corr: &Correlation,
        members: &[usize],
        why: Error,
        repairs: &mut Repairs,
    ) -> Result<()> {
        self.known
            .terms
            .extend(windows(corr, members, 3, Rule::Product, repairs)?.terms);
        self.is_approximate = true;
        repairs.note_unsampled(|| why.to_string());
        Ok(())
    }

    /// Whether some block is sampled at every threshold.
    pub(crate) fn always_samples(&self) -> bool {
        !self.sampled.is_empty()
    }

    /// The tail at a positive, finite `x`, and whether it was sampled. If so, its error is a
    /// relative standard error.
    pub(crate) fn tail(&self, marginal: &Marginal, x: f64, threads: usize) -> (Tail, bool) {
        let panels = if self.always_samples() {
            FEW_PANELS
        } else {
            MOST_PANELS
        };
        self.tail_within(marginal, x, panels, self.effort(), threads)
    }

    /// The quantile, and whether it was sampled.
    pub(crate) fn threshold(
        &self,
        marginal: &Marginal,
        search: &Search,
        threads: usize,
    ) -> (Threshold, bool) {
        if !self.always_samples() {
            let mut too_slow = false;
            let found = search.smooth(|x| {
                let exact = (!too_slow).then(|| self.split(marginal, x, MOST_PANELS, threads));
                let exact = exact.filter(|(_, left)| left.is_empty());
                too_slow = exact.is_none();
                exact.map_or(Tail::failed("too slow"), |(tail, _)| tail)
            });
            if !too_slow {
                return (found, false);
            }
        }
        let rough = Effort {
            aim: f64::INFINITY,
            work: self.work / 8.0,
        };
        let with = |effort| move |x| self.tail_within(marginal, x, FEW_PANELS, effort, threads).0;
        (search.noisy(with(rough), with(self.effort())), true)
    }

    fn effort(&self) -> Effort {
        Effort {
            aim: AIM,
            work: self.work,
        }
    }

    fn tail_within(
        &self,
        marginal: &Marginal,
        x: f64,
        panels: u64,
        effort: Effort,
        threads: usize,
    ) -> (Tail, bool) {
        match self.split(marginal, x, panels, threads) {
            (known, left) if left.is_empty() => (known, false),
            (known, left) => (estimate(&left, known, marginal, x, effort, threads), true),
        }
    }

    /// The tail of the blocks that need no sampling, where four variables may take `panels`, and
    /// the blocks that are left.
    fn split(
        &self,
        marginal: &Marginal,
        x: f64,
        panels: u64,
        threads: usize,
    ) -> (Tail, Vec<&SampledBlock>) {
        let term = |k: usize| {
            let (block, weight) = &self.known.terms[k];
            let exact = || (block.tail(marginal, x), *weight);
            let Block::Quadruple(four) = block else {
                return Ok(exact());
            };
            let stand_in = || Box::new(SampledBlock::new(Factor::of_spectrum(&four.spectrum)));
            within_panels(panels, exact).ok_or_else(|| &**self.stand_ins[k].get_or_init(stand_in))
        };
        let (mut terms, mut left) = (vec![], Vec::from_iter(&self.sampled));
        for outcome in parallel::map(self.known.terms.len(), 8, threads, term) {
            match outcome {
                Ok(term) => terms.push(term),
                Err(block) => left.push(block),
            }
        }
        (Rule::Product.apply(terms, marginal, x), left)
    }
}

/// What is needed to sample a block. That is not applicable to one that is too large, nor to one
/// that is far from positive semidefinite for want of some correlations.
fn factor(
    corr: &Correlation,
    members: &[usize],
    df: f64,
    products_left: &mut f64,
    repairs: &mut Repairs,
) -> Result<Factor> {
    let size = members.len() as f64;
    let products = size * size * size.min(df);
    if members.len() > MOST_VARIABLES || products > *products_left {
        return Err(Error::NotApplicable(format!(
            "`corr` is too large to sample, from the block of markers {}.",
            list(members.iter().map(|&i| corr.label(i)))
        )));
    }
    *products_left -= products;
    Factor::new(corr, members, repairs).map_err(|error| {
        let has_zero = |&j: &usize| members.iter().any(|&i| corr.get(i, j) == 0.0);
        if members.iter().any(has_zero) {
            Error::NotApplicable(format!(
                "{error} If its zeros stand for correlations that were cut off, give those too."
            ))
        } else {
            error
        }
    })
}
