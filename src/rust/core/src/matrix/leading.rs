//! The `leading` method: a small form with nearly the tails of a large one.
//!
//! The far tail is set by the largest eigenvalues, and the rest matter only through a few power
//! sums. So the largest are found by Lanczos iteration, and their powers are subtracted from four
//! exact traces. A few scaled chi-squares with the traces that remain stand for all the others.

use super::lanczos::Krylov;
use super::polynomial::{complete_squares, unless_noise, Axis, Noise};
use super::remainder::{Range, Remainder};
use super::traces::traces;
use super::tridiagonal::Component;
use super::{MatrixForm, Resources};
use crate::cumulants::Signs;
use crate::error::{Error, Result};
use crate::form::ChisqSum;

/// How many of the largest Ritz values become terms of their own.
const KEPT: usize = 30;
/// The columns in a Lanczos block, and in the whole subspace.
const BLOCK: usize = 8;
const DIMENSION: usize = 128;
/// Nodes of the Gauss rule for the mean's part.
const MEAN_NODES: usize = 12;

const UNSTABLE: &str = "Method \"leading\" does not apply to this form: its eigenvalues \
    do not agree with its traces, as can happen when `Sigma` is indefinite.";

impl MatrixForm<'_> {
    pub fn leading(&self, resources: Resources) -> Result<ChisqSum> {
        if self.sigma.dense_view().is_some() && self.sigma.rows() <= DIMENSION {
            return self.spectrum(resources);
        }
        let whole = traces(self, 4, resources.threads);
        let mut largest = Krylov::new(self, DIMENSION).ritz_values(BLOCK)?;
        largest.sort_by(|a, b| b.value.abs().total_cmp(&a.value.abs()));
        let top = largest.first().map_or(0.0, |first| first.value.abs());
        let noise = 1e-11 * top;
        let kept = largest.iter().take(KEPT).filter(|c| c.value.abs() > noise);
        let mut axes: Vec<Axis> = kept.map(|c| Axis::central(c.value, 1.0)).collect();

        let rest: [f64; 4] = std::array::from_fn(|k| {
            let powers = axes.iter().map(|axis| axis.weight.powi(k as i32 + 1));
            whole[k] - powers.sum::<f64>()
        });
        // True Ritz values lie within the spectrum, so their even powers cannot pass the traces.
        // An excess below this margin moves a tail of 1e-12 by less than 1%.
        if rest[1] < -1e-3 * whole[1] || rest[3] < -1e-3 * whole[3] {
            return Err(Error::NotApplicable(UNSTABLE.into()));
        }
        let one_sign = self.signs(&whole) != Signs::Mixed
            && axes.iter().all(|axis| axis.weight * whole[0] > 0.0);
        let mean_noise = noise * KEPT as f64;
        if rest[0].abs() > mean_noise || rest[1] > noise * top {
            let (sums, range) = (rest, one_sign.then(|| range_of_rest(&largest)));
            axes.extend(Remainder { sums, top, range }.stand_ins());
        }
        let mean: f64 = axes.iter().map(|axis| axis.weight * axis.df).sum();
        let shift = unless_noise(whole[0] - mean, mean_noise);
        axes.extend(self.mean_axes(noise)?);
        let noise = Noise {
            weight: noise,
            ..self.noise()
        };
        complete_squares(&axes, self.constant() + shift, noise, self.scale)
    }

    /// The mean enters the generating function as `sum_j 2 b_j^2 s^2 / (1 - 2 lambda_j s)`, an
    /// integral over the spectrum that a Gauss rule replaces by a few terms with no df.
    fn mean_axes(&self, noise: f64) -> Result<Vec<Axis>> {
        let Some(mu) = &self.mu else {
            return Ok(Vec::new());
        };
        let rule = Krylov::new(self, MEAN_NODES).mean_rule(mu)?;
        let total: f64 = rule.iter().map(|node| node.share).sum();
        let nodes = rule.iter().filter(|node| node.share > 1e-18 * total);
        let axis = |node: &Component| Axis {
            weight: unless_noise(node.value, noise),
            df: 0.0,
            linear_square: node.share,
        };
        Ok(nodes.map(axis).collect())
    }
}

/// Where the eigenvalues that are not kept lie, judged from Ritz values in decreasing size.
fn range_of_rest(ritz: &[Component]) -> Range {
    let kept = &ritz[..KEPT.min(ritz.len())];
    let last = |values: &[Component]| values.last().map_or(0.0, |last| last.value);
    // A block finds no more copies of an eigenvalue than it has columns, so a full set hides others.
    let is_full = |run: &&[Component]| run[BLOCK - 1].value / run[0].value > 0.999;
    let repeated = kept.windows(BLOCK).find(is_full).map(|run| run[0].value);
    let far = repeated.unwrap_or(last(kept));
    Range {
        near: far * (0.9 * last(ritz) / far).max(1e-6),
        far,
        repeated: repeated.is_some(),
    }
}
