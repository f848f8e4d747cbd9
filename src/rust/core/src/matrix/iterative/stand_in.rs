//! A small form with nearly the tails of a large one: a sketch, calibrated to exact traces.
//!
//! Each settled eigenvalue is a term with one degree of freedom, and each node of the crowd a term
//! with its count as the df. The mean enters the generating function as
//! `sum_j 2 b_j^2 s^2 / (1 - 2 lambda_j s)`, whose Gauss rule gives terms with no df.

use std::array::from_fn;
use std::sync::Arc;

use super::calibration::{calibrate, powers, weighted_sums, ByPower, Curvature, PowerSums};
use super::operator::DOUBLE_ROUNDING;
use super::rule::Node;
use super::sketch::Sketch;
use crate::error::Result;
use crate::form::ChisqSum;
use crate::matrix::forms::form::MatrixForm;
use crate::matrix::forms::squares::{complete_squares, unless_noise, Axis, Noise};

/// Everything but `sum` describes `Q / scale`, as the matrix form does.
pub(super) struct StandIn {
    pub sum: ChisqSum,
    pub sketch: Arc<Sketch>,
    pub axes: Vec<Axis>,
    pub constant: f64,
    pub scale: f64,
    /// The crowd after calibration, node for node as in the sketch.
    pub counts: Vec<Node>,
    pub curvature: Curvature,
    /// How many traces it was calibrated to, and by how much its power sums fall short of them.
    pub order: usize,
    pub misfit: ByPower,
    pub noise: Noise,
}

impl StandIn {
    pub(crate) fn new(form: &MatrixForm, sketch: Arc<Sketch>, traces: &[f64]) -> Result<Self> {
        let of_entries = form.noise();
        let with_share = |share: f64| Noise {
            weight: of_entries.weight + share * sketch.top,
            ..of_entries
        };
        let noise = with_share(sketch.rounding);
        let unless_null = |node: &Node| match unless_noise(node.value, noise.weight) {
            0.0 => Node {
                value: 0.0,
                weight: 0.0,
            },
            _ => *node,
        };
        let mut counts: Vec<Node> = sketch.counts.iter().map(unless_null).collect();
        let sums = sums_of_crowd(&sketch, traces);
        calibrate(&mut counts, &sums);
        let found = weighted_sums(&counts, |_| 1.0);
        let misfit = from_fn(|k| {
            if k < sums.known {
                sums.values[k] - found[k]
            } else {
                0.0
            }
        });

        let settled = sketch.settled.iter().map(|one| Node {
            value: one.value,
            weight: 1.0,
        });
        let central = settled.chain(counts.iter().copied());
        let mut axes: Vec<Axis> = central
            .map(|node| Axis::central(unless_noise(node.value, noise.weight), node.weight))
            .collect();
        let total: f64 = sketch
            .mean
            .latest
            .iter()
            .map(|node| node.weight.abs())
            .sum();
        let linear = sketch
            .mean
            .latest
            .iter()
            .filter(|node| node.weight > 1e-18 * total);
        axes.extend(linear.map(|node| Axis {
            weight: unless_noise(node.value, noise.weight),
            df: 0.0,
            linear_square: node.weight,
        }));
        axes.retain(|axis| axis.weight * axis.df != 0.0 || axis.linear_square > 0.0);
        // A shift too small to matter in a tail would still move the end of the support.
        let constant = form.constant() + unless_noise(misfit[0], 1e-10 * sketch.top);
        Ok(Self {
            sum: complete_squares(&axes, constant, with_share(DOUBLE_ROUNDING), form.scale)?,
            curvature: Curvature::new(&counts, &sums.slack),
            sketch,
            axes,
            constant,
            scale: form.scale,
            counts,
            order: sums.known,
            misfit,
            noise,
        })
    }
}

/// The traces less the settled eigenvalues. A residual `r` adds about `k value^(k-2) r^2` to the
/// k-th trace, which the crowd should make up only in the variance.
fn sums_of_crowd(sketch: &Sketch, traces: &[f64]) -> PowerSums {
    let mut sums = PowerSums {
        values: from_fn(|k| traces.get(k).copied().unwrap_or(0.0)),
        slack: powers(sketch.top).map(|power| sketch.rounding * power),
        known: traces.len(),
    };
    for one in &sketch.settled {
        let (own, size) = (powers(one.value), one.value.abs());
        let coupling = [0.0, 0.1, 3.0 * size, 4.0 * size * size];
        sums.values = from_fn(|k| sums.values[k] - own[k]);
        sums.slack = from_fn(|k| sums.slack[k] + coupling[k] * one.residual_square);
    }
    sums
}
