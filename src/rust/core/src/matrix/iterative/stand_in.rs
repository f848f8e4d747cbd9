//! A small form with nearly the tails of a large one: a sketch, calibrated to exact traces.
//!
//! Each settled eigenvalue is a term with one degree of freedom, and each node of the crowd a term
//! with its count as the df. The mean enters the generating function as
//! `sum_j 2 b_j^2 s^2 / (1 - 2 lambda_j s)`, whose Gauss rule gives terms with no df.

use std::array::from_fn;
use std::sync::Arc;

use super::calibration::{calibrate, powers, weighted_sums, ByPower, Curvature, Node, PowerSums};
use super::operator::DOUBLE_ROUNDING;
use super::ritz::NULL;
use super::sketch::Sketch;
use crate::error::Result;
use crate::form::ChisqSum;
use crate::matrix::forms::form::MatrixForm;
use crate::matrix::forms::squares::{unless_noise, Axis, Squares};
use crate::matrix::moments::rough::Traces;
use crate::matrix::storage::dense::largest_size;

/// Everything but `sum` describes `Q / scale`, as the matrix form does.
pub(super) struct StandIn {
    pub sum: ChisqSum,
    pub sketch: Arc<Sketch>,
    pub axes: Vec<Axis>,
    pub constant: f64,
    pub sd: f64,
    pub scale: f64,
    /// The crowd after calibration, node for node as in the sketch.
    pub counts: Vec<Node>,
    pub curvature: Curvature,
    /// By how much its power sums may differ from the true ones, for the traces that are known.
    pub misfit: ByPower,
    /// How far rounding, and what was taken as zero, may have moved each weight, the mean of Q,
    /// and its variance.
    pub weight_error: f64,
    pub shift_error: f64,
    pub variance_error: f64,
}

impl StandIn {
    pub(crate) fn new(form: &MatrixForm, sketch: Arc<Sketch>, traces: &Traces) -> Result<Self> {
        let mut noise = form.noise();
        let null = noise.weight + sketch.rounding * sketch.top;
        let mut weight_error = null * sketch.magnification;
        if !sketch.is_symmetric {
            // Directions with under `NULL` of the largest variance were dropped, and A may be large
            // along just those.
            let entries = form.a_diagonal().into_iter().zip(form.sigma.diagonal());
            weight_error += NULL * largest_size(entries.map(|(a, variance)| a * variance));
        }
        let axis = |value: f64, df: f64, linear_square: f64| Axis {
            weight: unless_noise(value, null),
            df,
            linear_square,
        };
        let mut counts = sketch.counts.clone();
        let is_null = |node: &&mut Node| node.value.abs() <= null;
        (counts.iter_mut().filter(is_null)).for_each(|node| *node = Node::default());
        let sums = sums_of_crowd(&sketch, traces);
        calibrate(&mut counts, &sums);
        let found = weighted_sums(&counts, |_| 1.0);
        let mut misfit: ByPower = from_fn(|k| sums.values[k] - found[k]);
        misfit[sums.known..].fill(0.0);
        // The crowd's higher sums are small differences, which inherit the rounding of the trace
        // and of the settled eigenvalues' powers. Far down a lower tail, that is the largest error.
        for (k, misfit) in misfit.iter_mut().enumerate().take(sums.known).skip(1) {
            let slopes = sketch
                .settled
                .iter()
                .map(|one| powers(one.value.abs())[k - 1]);
            let of_settled = (k + 1) as f64 * weight_error * slopes.sum::<f64>();
            let of_trace = DOUBLE_ROUNDING * traces.values[k].abs() + traces.errors[k];
            *misfit = misfit.abs() + of_settled + of_trace;
        }

        let mean = &sketch.mean.latest;
        // A part of the mean that is lost in the rounding of the whole would only widen the
        // support.
        let least = 1e-18 * mean.iter().map(|node| node.weight.abs()).sum::<f64>();
        let linear = mean.iter().filter(|node| node.weight > least);
        let mut axes: Vec<Axis> = (sketch.settled.iter().map(|one| axis(one.value, 1.0, 0.0)))
            .chain(counts.iter().map(|node| axis(node.value, node.weight, 0.0)))
            .chain(linear.map(|node| axis(node.value, 0.0, node.weight)))
            .filter(|axis| axis.weight * axis.df != 0.0 || axis.linear_square > 0.0)
            .collect();
        // Where rounding hides every eigenvalue, the mean's terms alone would have an atom. No
        // form has one, and its tails can take minutes.
        if let Some(first) = axes.first_mut() {
            first.df = first.df.max(f64::EPSILON);
        }
        // What the counts lack of the first trace is a shift, unless it is too small to matter in a
        // tail: it would still move the end of the support.
        let constant = form.constant() + unless_noise(misfit[0], 1e-10 * sketch.top);
        noise.weight += DOUBLE_ROUNDING * sketch.top;
        let mut squares = Squares::complete(&axes, constant.into(), 0.0, noise);
        let zeroed = std::mem::replace(&mut squares.rounding, form.inherited);

        let (mut variance, mut gross) = (0.0, 0.0);
        for axis in &axes {
            variance += 2.0 * axis.df * axis.weight.powi(2) + 4.0 * axis.linear_square;
            gross += axis.df * axis.weight.abs();
        }
        // A trace is a sum over the rows. The errors of its terms add like a random walk, but the
        // additions may all round one way, as they do for equal terms: by `rows * eps / 4` in all.
        let rows = form.sigma.rows() as f64;
        let trace_error = rows.sqrt() * weight_error
            + f64::EPSILON * (0.25 * rows * gross + 4.0 * constant.abs());
        Ok(Self {
            sum: squares.into_sum(form.scale, None)?,
            curvature: Curvature::new(&counts, &sums.slack),
            shift_error: trace_error + noise.constant + zeroed.constant + misfit[0].abs(),
            variance_error: 4.0 * sketch.lost_linear + zeroed.sigma.powi(2),
            sd: f64::sqrt(variance),
            scale: form.scale,
            sketch,
            axes,
            constant,
            counts,
            misfit,
            weight_error,
        })
    }
}

/// The traces less the settled eigenvalues, and how closely the crowd should meet them.
///
/// A residual `r` adds about `k value^(k-2) r^2` to the k-th trace, which is no part of the crowd,
/// so that is the slack. The second has only a twentieth of it, since Q's variance should be right
/// wherever it comes from. Whatever the slack leaves unmet is counted in the error.
fn sums_of_crowd(sketch: &Sketch, traces: &Traces) -> PowerSums {
    let tops = powers(sketch.top);
    let mut sums = PowerSums {
        values: from_fn(|k| traces.values.get(k).copied().unwrap_or(0.0)),
        slack: from_fn(|k| (sketch.rounding * tops[k]).max(0.25 * traces.errors[k])),
        known: traces.values.len(),
    };
    for one in &sketch.settled {
        let (own, size) = (powers(one.value), one.value.abs());
        let coupling = [0.0, 0.1, 3.0 * size, 4.0 * size * size];
        sums.values = from_fn(|k| sums.values[k] - own[k]);
        sums.slack = from_fn(|k| sums.slack[k] + coupling[k] * one.residual_square);
    }
    sums
}
