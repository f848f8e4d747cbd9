//! The `leading` method: a small form with nearly the tails of a large one.
//!
//! The far tail is set by the largest eigenvalues, and the rest matter only through a few power
//! sums. Block Lanczos iteration settles the eigenvalues that stand apart, and gives a rough count
//! of those near each of its other Ritz values. Four exact traces then correct the counts, and
//! each becomes the df of a term.

use std::array::from_fn;

use super::calibration::{calibrate, powers, PowerSums, ORDER};
use super::lanczos::{Krylov, Ritz};
use crate::error::{Error, Result};
use crate::form::ChisqSum;
use crate::matrix::forms::form::MatrixForm;
use crate::matrix::forms::polynomial::{complete_squares, unless_noise, Axis, Noise};
use crate::matrix::moments::traces::traces;
use crate::matrix::reduction::tridiagonal::Component;
use crate::matrix::storage::dense::largest_size;

/// The columns in a Lanczos block, and in the whole subspace.
const BLOCK: usize = 8;
const DIMENSION: usize = 128;
/// Nodes of the Gauss rule for the mean's part.
const MEAN_NODES: usize = 12;

/// A Ritz value is one eigenvalue if its residual is below this share of the room around it.
const SETTLED: f64 = 0.15;
/// Rounding moves a Ritz value by less than this share of the largest.
const ROUNDING: f64 = 1e-11;
/// A misfit in an even trace below this share moves a tail of 1e-12 by a few percent at most.
const MOST_MISFIT: f64 = 1e-3;

const UNSTABLE: &str = "Method \"leading\" does not apply to this form: its eigenvalues \
    do not agree with its traces, as can happen when `Sigma` is indefinite.";

impl MatrixForm<'_> {
    pub fn leading(&self, threads: usize) -> Result<ChisqSum> {
        if self.sigma.dense_view().is_some() && self.sigma.rows() <= DIMENSION {
            return self.spectrum(threads);
        }
        let whole = traces(self, ORDER, threads);
        let ritz = Krylov::new(self, DIMENSION).ritz_values(BLOCK)?;
        let top = largest_size(ritz.iter().map(|ritz| ritz.value));
        let noise = ROUNDING * top;
        let mut axes = central_axes(&ritz, &whole, top);

        let misfit: [f64; ORDER] = from_fn(|k| {
            let parts = axes.iter().map(|axis| axis.df * powers(axis.weight)[k]);
            whole[k] - parts.sum::<f64>()
        });
        if ![1, 3]
            .iter()
            .all(|&k| misfit[k].abs() <= MOST_MISFIT * whole[k])
        {
            return Err(Error::NotApplicable(UNSTABLE.into()));
        }
        // A shift too small to matter in a tail would still move the end of the support.
        let shift = unless_noise(misfit[0], 1e-7 * whole[1].sqrt());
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

/// A term for each Ritz value that is not zero, such that together they have the traces `whole`.
fn central_axes(ritz: &[Ritz], whole: &[f64], top: f64) -> Vec<Axis> {
    let (mut settled, mut crowded) = (Vec::new(), Vec::new());
    let mut rest = PowerSums {
        values: from_fn(|k| whole[k]),
        slack: powers(top).map(|power| ROUNDING * power),
    };
    let is_not_zero = |(_, one): &(usize, &Ritz)| one.value.abs() > ROUNDING * top;
    for (j, one) in ritz.iter().enumerate().filter(is_not_zero) {
        let (room, residual) = (room_around(ritz, j), one.residual + ROUNDING * top);
        if residual >= SETTLED * room {
            crowded.push(Axis::central(one.value, one.count));
            continue;
        }
        settled.push(Axis::central(one.value, 1.0));
        let (own, error) = (powers(one.value), residual * residual / room);
        rest.values = from_fn(|k| rest.values[k] - own[k]);
        // The mean gets no slack, since a shift would have to make it up.
        (1..ORDER).for_each(|k| rest.slack[k] += (k + 1) as f64 * own[k - 1].abs() * error);
    }
    calibrate(&mut crowded, &rest);
    settled.extend(crowded);
    settled
}

/// The narrowest span of a block's worth of Ritz values that holds the one at `j`. A block finds no
/// more copies of an eigenvalue than it has columns, so a span near 0 may hide any number of them.
fn room_around(ritz: &[Ritz], j: usize) -> f64 {
    let nearby = &ritz[j.saturating_sub(BLOCK - 1)..ritz.len().min(j + BLOCK)];
    let span = |run: &[Ritz]| run[BLOCK - 1].value - run[0].value;
    nearby
        .windows(BLOCK)
        .map(span)
        .fold(f64::INFINITY, f64::min)
}
