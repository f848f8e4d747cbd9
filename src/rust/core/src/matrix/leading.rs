//! The `leading` method: a small form with nearly the tails of a large one.
//!
//! The far tail is set by the largest eigenvalues, and the rest matter only through a few power
//! sums. So the largest are found by Lanczos iteration, and their powers are subtracted from four
//! exact traces. Two scaled chi-squares with the traces that remain stand for all the others.

use super::lanczos::Krylov;
use super::spectrum::{complete_squares, Axis};
use super::traces::traces;
use super::tridiagonal::Component;
use super::{MatrixForm, Resources};
use crate::cumulants::Signs;
use crate::error::Result;
use crate::form::ChisqSum;

const KEPT: usize = 30;
const BLOCK: usize = 8;
const DIMENSION: usize = 128;
/// Nodes of the Gauss rule for the mean's part.
const MEAN_NODES: usize = 16;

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
        let mut axes: Vec<Axis> = kept.map(|c| central(c.value, 1.0)).collect();

        let rest = std::array::from_fn(|k| {
            let powers = axes.iter().map(|axis| axis.weight.powi(k as i32 + 1));
            whole[k] - powers.sum::<f64>()
        });
        let one_sign = self.signs(&whole) != Signs::Mixed
            && axes.iter().all(|axis| axis.weight * whole[0] > 0.0);
        let unless_noise = |mean: f64| {
            if mean.abs() > noise * KEPT as f64 {
                mean
            } else {
                0.0
            }
        };
        if unless_noise(rest[0]) != 0.0 || rest[1] > noise * top {
            axes.extend(stand_ins(rest, top, one_sign));
        }
        let shift = unless_noise(whole[0] - axes.iter().map(|a| a.weight * a.df).sum::<f64>());
        axes.extend(self.mean_axes(noise)?);
        complete_squares(&axes, self.constant() + shift, noise, self.scale)
    }

    /// The mean enters the generating function as `sum_j 2 b_j^2 s^2 / (1 - 2 lambda_j s)`, an
    /// integral over the spectrum that a Gauss rule replaces by a few terms with no df.
    fn mean_axes(&self, noise: f64) -> Result<Vec<Axis>> {
        let Some(mu) = &self.mu else {
            return Ok(Vec::new());
        };
        let rule = Krylov::new(self, MEAN_NODES).gauss_rule(self.times_a(mu.clone()))?;
        let total: f64 = rule.iter().map(|node| node.share).sum();
        let nodes = rule.iter().filter(|node| node.share > 1e-18 * total);
        let axis = |node: &Component| {
            let weight = if node.value.abs() > noise {
                node.value
            } else {
                0.0
            };
            // Without A the rule measures mu itself, whose square is b^2 / lambda.
            let factor = if self.a.is_none() {
                weight.max(0.0)
            } else {
                1.0
            };
            Axis {
                weight,
                df: 0.0,
                linear_square: factor * node.share,
            }
        };
        Ok(nodes.map(axis).collect())
    }
}

fn central(weight: f64, df: f64) -> Axis {
    Axis {
        weight,
        df,
        linear_square: 0.0,
    }
}

/// Terms with the power sums `t`, or with as many of them as can be trusted: the last are what
/// cancellation leaves. The caller makes up the mean with a shift.
fn stand_ins([t1, t2, t3, t4]: [f64; 4], top: f64, one_sign: bool) -> Vec<Axis> {
    let plausible = |axis: &Axis| {
        let within = axis.weight.abs() <= 1.02 * top && axis.df > 0.0 && axis.df < 1e12;
        within && (!one_sign || axis.weight * t1 > 0.0)
    };
    // The two-point Gauss rule of the measure `sum_j lambda_j delta(lambda_j)`.
    let determinant = t1 * t3 - t2 * t2;
    let (sum, product) = (
        (t1 * t4 - t2 * t3) / determinant,
        (t2 * t4 - t3 * t3) / determinant,
    );
    let outer = 0.5 * (sum + (sum * sum - 4.0 * product).sqrt().copysign(sum));
    let inner = product / outer;
    let outer_mass = (t2 - inner * t1) / (outer - inner);
    let candidates = [
        vec![
            central(outer, outer_mass / outer),
            central(inner, (t1 - outer_mass) / inner),
        ],
        vec![central(t2 / t1, t1 * t1 / t2)],
        vec![central(t3 / t2, t2 * t2 * t2 / (t3 * t3))],
    ];
    let normal = Axis {
        linear_square: 0.5 * t2.max(0.0),
        ..central(0.0, 0.0)
    };
    // With both signs the mean says little of the spread, so the second candidate is passed over.
    let usable =
        |(k, axes): &(usize, Vec<Axis>)| (one_sign || *k != 1) && axes.iter().all(plausible);
    let found = candidates.into_iter().enumerate().find(usable);
    found.map_or(vec![normal], |(_, axes)| axes)
}
