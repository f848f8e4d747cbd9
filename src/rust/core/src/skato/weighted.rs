//! The weighted scores: which variants count, in what unit, and what a trait gives.

use super::outcome::Problem;
use super::split::Split;
use crate::error::{Error, Result};
use crate::form::{power_of_two_near, require};
use crate::matrix::storage::dense::{largest_size, Dense};
use crate::matrix::{Sparse, Symmetric};
use crate::runtime::memory;

/// A score with no variance is taken for a rounded zero up to this, in standard deviations: the
/// gene's largest, or its own before covariates. A null model's fit leaves more than rounding does.
const ROUNDED_ZERO: f64 = 1e-3;

pub(super) struct Weighted {
    /// The weights, in a unit that puts the largest variance near 1; 0 for a variant that is out.
    pub factors: Vec<f64>,
    /// Variants that have a weight but no variance, with the inverse of that deviation.
    constant: Vec<(usize, f64)>,
    has_burden: bool,
}

/// One trait's weighted scores, as the statistics see them.
pub(super) struct Observed {
    sum_of_squares: f64,
    pub burden: f64,
    pub problem: Option<Problem>,
}

impl Observed {
    /// `Q_rho / (1 - rho)`.
    pub(crate) fn statistic(&self, rho: f64) -> f64 {
        // A burden that has overflowed must not make this NaN at rho = 0.
        let burden_square = (self.burden * self.burden).min(f64::MAX);
        self.sum_of_squares + rho / (1.0 - rho) * burden_square
    }
}

impl Weighted {
    pub(crate) fn new(
        sigma: &Symmetric,
        weights: Option<&[f64]>,
        threads: usize,
    ) -> Result<(Self, Split)> {
        let (mut factors, variances) = (relative_weights(weights, sigma.rows())?, sigma.diagonal());
        let deviations = (factors.iter().zip(&variances)).map(|(w, v)| w * v.abs().sqrt());
        let unit = power_of_two_near(largest_size(deviations));
        let unadjusted = |j: usize| match sigma {
            Symmetric::Gram(gram) => gram.unadjusted[j],
            _ => 0.0,
        };
        let mut constant = Vec::new();
        for (j, factor) in factors.iter_mut().enumerate().filter(|(_, f)| **f != 0.0) {
            *factor /= unit;
            // With covariances but no variance, a variant stays for the matrix to be judged by.
            if variances[j] == 0.0 && has_no_covariance(sigma, j) {
                let inverse = std::mem::take(factor)
                    .abs()
                    .min(1.0 / unadjusted(j).abs().sqrt());
                memory::push(&mut constant, (j, inverse));
            }
        }
        let split = split(sigma, &factors, threads)?;
        let weighted = Self {
            factors,
            constant,
            has_burden: split.burden_variance > 0.0,
        };
        Ok((weighted, split))
    }

    pub(crate) fn observe(&self, score: &[f64]) -> Observed {
        let counted = (score.iter().zip(&self.factors)).filter(|(_, &factor)| factor != 0.0);
        let (mut sum_of_squares, mut burden) = (0.0, 0.0);
        for value in counted.clone().map(|(score, factor)| score * factor) {
            (sum_of_squares, burden) = (sum_of_squares + value * value, burden + value);
        }
        let mut left_out = largest_size(self.constant.iter().map(|&(j, factor)| score[j] * factor));
        if !self.has_burden {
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

/// For a variant without variance.
fn has_no_covariance(sigma: &Symmetric, j: usize) -> bool {
    match (sigma, sigma.dense_view()) {
        (_, Some(view)) => view.col(j).iter().all(|&entry| entry == 0.0),
        (Symmetric::Sparse(sparse), _) => sparse.entries(j).all(|(_, entry)| entry == 0.0),
        _ => sigma.is_gram(),
    }
}

fn split(sigma: &Symmetric, factors: &[f64], threads: usize) -> Result<Split> {
    let mut kept = memory::with_capacity(factors.len());
    kept.extend((0..factors.len()).filter(|&j| factors[j] != 0.0));
    let count = kept.len();
    if sigma.is_gram() {
        let places = memory::collect(0..factors.len() as i32 + 1);
        let squares = memory::collect(factors.iter().map(|factor| factor * factor));
        let a = Symmetric::Sparse(Sparse::new(&places, &places[..factors.len()], &squares)?);
        let column = Dense::column(memory::collect(factors.iter().copied()));
        if let Some(smaller) = sigma.on_smaller_side(Some(&a), Some(&column), threads) {
            let (square, sums) = smaller?;
            let sums = sums.as_ref().map_or(&[][..], Dense::values);
            return Split::of_factor(square.view(), sums, count, threads);
        }
    }
    let densified;
    let whole = match sigma.dense_view() {
        Some(view) => view,
        None => {
            densified = sigma.to_dense(threads)?;
            densified.view()
        }
    };
    let part = (count < factors.len())
        .then(|| Dense::from_fn(count, count, |i, j| whole[(kept[i], kept[j])]));
    let weights = memory::collect(kept.iter().map(|&j| factors[j]));
    Split::of_covariance(part.as_ref().map_or(whole, Dense::view), &weights, threads)
}
