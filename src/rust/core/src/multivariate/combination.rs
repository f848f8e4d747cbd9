//! Every deterministic method, as a weighted sum or product over blocks with exact routes.

use std::collections::BTreeMap;

use super::block::Block;
use super::correlation::Correlation;
use super::marginal::Marginal;
use super::product::Product;
use super::repairs::Repairs;
use super::scaled::Scaled;
use super::triple::Triple;
use super::two_factor::{Loadings, TwoFactor};
use crate::distribution::Distribution;
use crate::distribution::{Side, Tail};
use crate::error::{Error, Result};
use crate::runtime::{parallel, poll};

/// The third Bonferroni sum has 1.3 million triples at this size.
const MOST_FOR_ALL_TRIPLES: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    /// Lower tails multiply, raised to their weights.
    Product,
    /// Upper tails add, times their weights.
    Sum,
}

#[derive(Clone, Debug)]
pub struct Combination {
    rule: Rule,
    terms: Vec<(Block, f64)>,
}

impl Combination {
    pub fn independent(blocks: Vec<Block>) -> Self {
        Self {
            rule: Rule::Product,
            terms: blocks.into_iter().map(|block| (block, 1.0)).collect(),
        }
    }

    /// Each window of `order` (2 or 3) adjacent variables, less each overlap of two windows.
    /// As a product this is `beta_order`. As a sum it bounds the upper tail, since a variable
    /// can be the first to exceed `x` only if those just before it do not.
    pub fn windows(
        corr: &Correlation,
        members: &[usize],
        order: usize,
        rule: Rule,
        repairs: &mut Repairs,
    ) -> Result<Self> {
        corr.check_complete(members, order - 1)?;
        let mut margins = Margins::default();
        for (start, window) in members.windows(order.min(members.len())).enumerate() {
            margins.add(corr, window, 1.0, repairs)?;
            if start > 0 {
                margins.add(corr, &window[..order - 1], -1.0, repairs)?;
            }
        }
        Ok(margins.combine(rule))
    }

    /// `S1 - S2 + S3`, with each intersection written in terms of unions.
    pub fn third_bonferroni(
        corr: &Correlation,
        members: &[usize],
        repairs: &mut Repairs,
    ) -> Result<Self> {
        if members.len() > MOST_FOR_ALL_TRIPLES {
            return Err(Error::NotApplicable(format!(
                "`method = \"bonferroni3\"` evaluates every triple, so it takes at most \
                 {MOST_FOR_ALL_TRIPLES} variables. \"triple_bound\" is a bound for any number."
            )));
        }
        if members.len() <= 3 {
            return Self::windows(corr, members, 3, Rule::Sum, repairs);
        }
        corr.check_complete(members, usize::MAX)?;
        let spare = members.len() as f64 - 3.0;
        let mut margins = Margins::default();
        for (p, &i) in members.iter().enumerate() {
            margins.add(corr, &[i], 0.5 * spare * (spare + 1.0), repairs)?;
            for (q, &j) in members[..p].iter().enumerate() {
                margins.add(corr, &[j, i], -spare, repairs)?;
                for &k in &members[..q] {
                    margins.add(corr, &[k, j, i], 1.0, repairs)?;
                }
            }
        }
        Ok(margins.combine(Rule::Sum))
    }

    /// Four variables whose two smallest eigenvalues are both replaced by `level` of them, which
    /// leaves two factors.
    pub fn substitution(
        corr: &Correlation,
        members: &[usize],
        level: fn(f64, f64) -> f64,
        repairs: &mut Repairs,
    ) -> Result<Self> {
        if members.len() != 4 {
            return Err(Error::NotApplicable(format!(
                "the eigenvalue substitutions need `corr` of dimension 4, not {}.",
                members.len()
            )));
        }
        corr.check_complete(members, usize::MAX)?;
        let spectrum = repairs.mended(corr, members)?;
        let level = level(spectrum.values[0], spectrum.values[1]).max(0.0);
        let loading =
            |i, k: usize| spectrum.vectors[(i, k)] * (spectrum.values[k] - level).max(0.0).sqrt();
        let variable = |i| Loadings {
            first: loading(i, 3),
            second: loading(i, 2),
            sd: level.sqrt(),
        };
        Ok(Self::independent(vec![Block::TwoFactor(TwoFactor {
            variables: (0..4).map(variable).collect(),
            capped: false,
            tolerance: 1e-6,
        })]))
    }

    /// The tail at a positive, finite `x`.
    pub fn tail(&self, marginal: &Marginal, x: f64, threads: usize) -> Tail {
        let term = |k: usize| (self.terms[k].0.tail(marginal, x), self.terms[k].1);
        let terms = parallel::map(self.terms.len(), 8, threads, term);
        match (self.rule, &terms[..]) {
            (_, [(only, 1.0)]) => *only,
            (Rule::Product, _) => Product::of(terms).tail(),
            (Rule::Sum, _) => sum(&terms, marginal.tail(x).side),
        }
    }
}

/// The weighted sum of upper tails, cut off at 1, from the tails on `side` so as not to cancel.
fn sum(terms: &[(Tail, f64)], side: Side) -> Tail {
    let weighted = terms
        .iter()
        .map(|(tail, weight)| Scaled::of(tail, side) * *weight);
    let rest = 1.0 - terms.iter().map(|(_, weight)| weight).sum::<f64>();
    let constant = (side == Side::Lower && rest != 0.0).then(|| Scaled::exp(0.0) * rest);
    weighted.chain(constant).sum::<Scaled>().tail(side)
}

/// The weights of margins of up to three variables, keyed by the bits of their correlations so
/// that equal margins are evaluated once. A smaller margin is a triple with copies.
#[derive(Default)]
struct Margins(BTreeMap<[u64; 3], f64>);

impl Margins {
    fn add(
        &mut self,
        corr: &Correlation,
        members: &[usize],
        weight: f64,
        repairs: &mut Repairs,
    ) -> Result<()> {
        poll();
        let padded = [0, 1, 2].map(|k| members[k.min(members.len() - 1)]);
        let mut key = repairs.triple(corr, padded)?.map(f64::to_bits);
        key.sort_unstable();
        *self.0.entry(key).or_default() += weight;
        Ok(())
    }

    fn combine(self, rule: Rule) -> Combination {
        let block = |key: [u64; 3]| Block::Triple(Triple::new(key.map(f64::from_bits)));
        let terms = self.0.into_iter().filter(|(_, weight)| *weight != 0.0);
        Combination {
            rule,
            terms: terms.map(|(key, weight)| (block(key), weight)).collect(),
        }
    }
}
