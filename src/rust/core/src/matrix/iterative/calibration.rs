//! Rough counts of eigenvalues, adjusted to agree with exact power sums.
//!
//! Each count is multiplied by `exp(sum_k a_k lambda^k)`, which of all changes that meet the sums
//! is the least in relative entropy, and leaves no count negative. The `a_k` minimise the convex
//! `sum_j count_j exp(sum_k a_k lambda_j^k) + sum_k ((a_k slack_k)^2 / 2 - a_k value_k)`.

use std::array::from_fn;

use faer::{Mat, Side};

use crate::matrix::forms::polynomial::Axis;
use crate::matrix::storage::dense::largest_size;

/// The powers run from 1 to this.
pub const ORDER: usize = 4;

const MOST_STEPS: usize = 100;
/// Newton's method stops when it promises less than this, for each eigenvalue counted.
const CONVERGED: f64 = 1e-24;

/// What the powers of some eigenvalues add up to, and about how wrong each sum may be.
pub struct PowerSums {
    pub values: [f64; ORDER],
    pub slack: [f64; ORDER],
}

/// `value, value^2, ...`
pub fn powers(value: f64) -> [f64; ORDER] {
    from_fn(|k| value.powi(k as i32 + 1))
}

/// Adjusts each `df` so that `sum df weight^k` comes as near to the sums as their slack warrants.
pub fn calibrate(axes: &mut [Axis], sums: &PowerSums) {
    let unit = largest_size(axes.iter().map(|axis| axis.weight));
    if unit == 0.0 {
        return;
    }
    let in_units = |values: [f64; ORDER]| from_fn(|k| values[k] / powers(unit)[k]);
    let problem = Problem {
        nodes: (axes
            .iter()
            .map(|axis| (powers(axis.weight / unit), axis.df)))
        .collect(),
        sums: in_units(sums.values),
        slack: in_units(sums.slack),
    };
    let tilt = problem.minimise();
    for (axis, count) in axes.iter_mut().zip(problem.counts(tilt)) {
        axis.df = count;
    }
}

struct Problem {
    /// The powers of each value, and its count before the change.
    nodes: Vec<([f64; ORDER], f64)>,
    sums: [f64; ORDER],
    slack: [f64; ORDER],
}

impl Problem {
    fn counts(&self, tilt: [f64; ORDER]) -> impl Iterator<Item = f64> + '_ {
        (self.nodes.iter()).map(move |(powers, count)| count * inner(&tilt, powers).exp())
    }

    fn objective(&self, tilt: [f64; ORDER]) -> f64 {
        let strain = from_fn(|k| tilt[k] * self.slack[k]);
        self.counts(tilt).sum::<f64>() - inner(&tilt, &self.sums) + 0.5 * inner(&strain, &strain)
    }

    fn minimise(&self) -> [f64; ORDER] {
        let mut tilt = [0.0; ORDER];
        for _ in 0..MOST_STEPS {
            let total: f64 = self.counts(tilt).sum();
            let Some((step, promise)) = self.newton_step(tilt) else {
                break;
            };
            // Near the minimum the objective's rounding hides the gain, and a full step is safe.
            let ceiling = self.objective(tilt) + 1e-12 * total;
            let better = (0..60)
                .map(|halvings| from_fn(|k| tilt[k] - step[k] * 0.5f64.powi(halvings)))
                .find(|&trial| self.objective(trial) <= ceiling);
            match better {
                Some(trial) if promise > CONVERGED * total => tilt = trial,
                _ => break,
            }
        }
        tilt
    }

    /// The step to subtract, and twice the gain that it promises.
    fn newton_step(&self, tilt: [f64; ORDER]) -> Option<([f64; ORDER], f64)> {
        let mut slope: [f64; ORDER] = from_fn(|k| tilt[k] * self.slack[k].powi(2) - self.sums[k]);
        let mut curvature = [[0.0; ORDER]; ORDER];
        for ((powers, _), count) in self.nodes.iter().zip(self.counts(tilt)) {
            for (k, row) in curvature.iter_mut().enumerate() {
                slope[k] += count * powers[k];
                *row = from_fn(|j| row[j] + count * powers[k] * powers[j]);
            }
        }
        (0..ORDER).for_each(|k| curvature[k][k] += self.slack[k].powi(2));
        let size: [f64; ORDER] = from_fn(|k| curvature[k][k].sqrt());
        let balanced = Mat::from_fn(ORDER, ORDER, |j, k| curvature[j][k] / size[j] / size[k]);
        let eigen = balanced.self_adjoint_eigen(Side::Lower).ok()?;
        let mut step = [0.0; ORDER];
        // With fewer distinct values than sums, some directions change no count.
        for j in (0..ORDER).filter(|&j| eigen.S()[j] > 1e-13) {
            let direction = from_fn(|k| eigen.U()[(k, j)] / size[k]);
            let length = inner(&direction, &slope) / eigen.S()[j];
            step = from_fn(|k| step[k] + length * direction[k]);
        }
        Some((step, inner(&step, &slope)))
    }
}

fn inner(left: &[f64; ORDER], right: &[f64; ORDER]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::SplitMix;

    #[test]
    fn recovers_the_counts_of_up_to_four_values() {
        let mut random = SplitMix(3);
        let truth = [(3.0, 12.0), (-2.0, 40.0), (0.5, 900.0), (1.2, 9.0)];
        for round in 0..200 {
            let truth = &truth[..1 + round % ORDER];
            let sums = PowerSums {
                values: from_fn(|k| truth.iter().map(|&(x, count)| count * powers(x)[k]).sum()),
                slack: [1e-9; ORDER],
            };
            let mut axes: Vec<Axis> = (truth.iter())
                .map(|&(x, count)| Axis::central(x, count * random.between(-3.0, 3.0).exp()))
                .collect();
            calibrate(&mut axes, &sums);
            for (axis, (_, count)) in axes.iter().zip(truth) {
                assert!((axis.df / count - 1.0).abs() < 1e-9, "{} {count}", axis.df);
            }
        }
    }
}
