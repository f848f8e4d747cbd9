//! The weighted scores: which variants count, in what unit, and their reduced covariance.

use faer::MatRef;

use super::outcome::Problem;
use crate::error::{Error, Result};
use crate::form::{power_of_two_near, require};
use crate::matrix::reduction::reduce::reduce;
use crate::matrix::reduction::tridiagonal::Tridiagonal;
use crate::matrix::storage::dense::{largest_size, poll_column, Dense};
use crate::matrix::Symmetric;
use crate::runtime::memory;

/// Below this share of the matrix's size, the reduction leaves the burden's variance too few digits.
const CANCELLING: f64 = 1e-4;
/// A variance within this share of the terms that it sums is what rounding left of zero.
const NO_VARIANCE: f64 = 1e-13;
/// A score with no variance is taken for a rounded zero up to this, in the gene's unit.
const ROUNDED_ZERO: f64 = 1e-5;

pub(super) struct Weighted {
    /// The weights, in a unit that puts the largest variance near 1; 0 for a variant that is out.
    pub factors: Vec<f64>,
    /// Variants that have a weight but no variance, with their factors had they counted.
    constant: Vec<(usize, f64)>,
    /// Zero if the burden has none.
    pub burden_variance: f64,
}

/// One trait's weighted scores, as the statistics see them.
pub(super) struct Observed {
    sum_of_squares: f64,
    pub burden: f64,
    pub problem: Option<Problem>,
}

impl Observed {
    /// `Q_rho / (1 - rho)`.
    pub fn statistic(&self, rho: f64) -> f64 {
        // A burden that has overflowed must not make this NaN at rho = 0.
        let burden_square = (self.burden * self.burden).min(f64::MAX);
        self.sum_of_squares + rho / (1.0 - rho) * burden_square
    }
}

impl Weighted {
    /// With the covariance of the scores that count, whose first axis lies along their sum.
    pub fn reduce(
        sigma: &Symmetric,
        weights: Option<&[f64]>,
        threads: usize,
    ) -> Result<(Self, Tridiagonal)> {
        let mut factors = relative_weights(weights, sigma.rows())?;
        let densified;
        let whole = match sigma.dense_view() {
            Some(view) => view,
            None => {
                densified = sigma.to_dense(threads)?;
                densified.view()
            }
        };
        let unit = unit_of(whole, &factors);
        let mut kept = memory::with_capacity(factors.len());
        let mut constant = Vec::new();
        for (j, factor) in factors.iter_mut().enumerate().filter(|(_, f)| **f != 0.0) {
            *factor /= unit;
            if whole[(j, j)] == 0.0 && whole.col(j).iter().all(|&entry| entry == 0.0) {
                memory::push(&mut constant, (j, std::mem::take(factor)));
            } else {
                kept.push(j);
            }
        }
        let (count, subset) = (kept.len(), kept.len() < factors.len());
        let part = subset.then(|| Dense::from_fn(count, count, |i, j| whole[(kept[i], kept[j])]));
        let matrix = part.as_ref().map_or(whole, Dense::view);
        let scaling = memory::collect(kept.iter().map(|&j| factors[j]));
        let reduced = if count == 0 {
            Tridiagonal {
                diagonal: vec![0.0],
                beside: Vec::new(),
            }
        } else {
            let ones = memory::filled(count, 1.0);
            reduce(matrix, Some(&scaling), Some(&ones), threads)
        };
        let first = reduced.diagonal[0];
        let burden_variance = if first > CANCELLING * largest_size(reduced.diagonal.iter().copied())
        {
            first * count as f64
        } else {
            careful_total(matrix, &scaling)
        };
        let weighted = Self {
            factors,
            constant,
            burden_variance,
        };
        Ok((weighted, reduced))
    }

    /// The number of variants that count.
    pub fn count(&self) -> usize {
        self.factors.iter().filter(|&&factor| factor != 0.0).count()
    }

    pub fn observe(&self, score: &[f64]) -> Observed {
        let counted = (score.iter().zip(&self.factors)).filter(|(_, &factor)| factor != 0.0);
        let (mut sum_of_squares, mut burden) = (0.0, 0.0);
        for value in counted.clone().map(|(score, factor)| score * factor) {
            (sum_of_squares, burden) = (sum_of_squares + value * value, burden + value);
        }
        let mut left_out = largest_size(self.constant.iter().map(|&(j, factor)| score[j] * factor));
        if self.burden_variance == 0.0 {
            let typical = (self.factors.len() as f64).max(sum_of_squares).sqrt();
            left_out += std::mem::take(&mut burden).abs() / typical;
        }
        let mut problem = (left_out > ROUNDED_ZERO).then_some(Problem::Unexplained);
        if !(sum_of_squares + left_out).is_finite() {
            let constant = self.constant.iter().map(|&(j, _)| score[j]);
            let largest = largest_size(counted.map(|(&score, _)| score).chain(constant));
            if largest.is_nan() {
                problem = Some(Problem::Missing);
            } else if largest.is_infinite() {
                problem = Some(Problem::Infinite);
            }
        }
        Observed {
            sum_of_squares,
            burden,
            problem,
        }
    }
}

/// The weights over a power of two near the largest.
fn relative_weights(weights: Option<&[f64]>, rows: usize) -> Result<Vec<f64>> {
    let Some(weights) = weights else {
        return Ok(memory::filled(rows, 1.0));
    };
    if weights.len() != rows {
        return Err(Error::Invalid(format!(
            "`weights` must have a value for each of the {rows} rows of `Sigma`, not {}.",
            weights.len()
        )));
    }
    require("weights", weights, "finite", f64::is_finite)?;
    let unit = power_of_two_near(largest_size(weights.iter().copied()));
    Ok(memory::collect(weights.iter().map(|weight| weight / unit)))
}

/// A power of two near the largest weighted standard deviation; 1 if there is none.
fn unit_of(sigma: MatRef<f64>, weights: &[f64]) -> f64 {
    let deviations = (weights.iter().enumerate()).map(|(j, w)| w * sigma[(j, j)].abs().sqrt());
    power_of_two_near(largest_size(deviations))
}

/// `weights' sigma weights`, with the rounding of each product and sum carried along; or 0 if that
/// is negative or within the rounding of `sigma` itself.
fn careful_total(sigma: MatRef<f64>, weights: &[f64]) -> f64 {
    let (mut total, mut lost, mut gross) = (0f64, 0.0, 0.0);
    for (j, &right) in weights.iter().enumerate() {
        poll_column(j);
        for (&entry, &left) in sigma.col(j).iter().zip(weights) {
            let half = entry * left;
            let term = half * right;
            let sum = total + term;
            let added = sum - total;
            lost += (total - (sum - added)) + (term - added);
            lost += half.mul_add(right, -term) + entry.mul_add(left, -half) * right;
            (total, gross) = (sum, gross + term.abs());
        }
    }
    if total + lost > NO_VARIANCE * gross {
        total + lost
    } else {
        0.0
    }
}
