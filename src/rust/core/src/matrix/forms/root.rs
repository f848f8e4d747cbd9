//! A square root of a covariance matrix that may be singular.

use super::definiteness::{indefinite, judge_ratio, ratio_of, INDEFINITE};
use crate::error::Result;
use crate::matrix::reduction::cholesky::pivoted_cholesky;
use crate::matrix::reduction::reduce::decompose;
use crate::matrix::storage::dense::{largest_size, Dense};
use crate::matrix::storage::symmetric::Symmetric;

/// `L` with `L L' = sigma` and as many columns as the rank.
///
/// It factorises the correlation matrix, so that the units of the variables do not decide the rank.
pub fn square_root(sigma: &Symmetric, threads: usize) -> Result<Dense> {
    let (correlation, sd) = standardise(sigma, threads)?;
    let mut root = pivoted_cholesky(correlation, INDEFINITE, threads);
    if root.is_none() {
        // Elimination magnifies the noise in a singular matrix, so the eigenvalues have the last
        // word. A ridge as large as the lowest changes the matrix no more than that noise did.
        let mut correlation = standardise(sigma, threads)?.0;
        let components = decompose(correlation.clone(), None, threads)?;
        judge_ratio(ratio_of((
            components[sd.len() - 1].value,
            components[0].value,
        )))?;
        let ridge = 1e-12 + 1.1 * components.last().map_or(0.0, |lowest| lowest.value.abs());
        (0..sd.len()).for_each(|j| correlation.col_mut(j)[j] += ridge);
        root = pivoted_cholesky(correlation, INDEFINITE, threads);
    }
    let mut root = root.ok_or_else(|| indefinite("its Cholesky factorisation breaks down"))?;
    root.scale_rows(&sd);
    Ok(root)
}

/// The correlation matrix and the standard deviations.
fn standardise(sigma: &Symmetric, threads: usize) -> Result<(Dense, Vec<f64>)> {
    let (mut matrix, mut sd) = (sigma.to_dense(threads)?, sigma.diagonal());
    sd.iter_mut()
        .for_each(|entry| *entry = entry.max(0.0).sqrt());
    // A variance at rounding level beside its covariances is a constant's, not a small unit's.
    let largest = largest_size(sd.iter().copied()).max(f64::MIN_POSITIVE.sqrt());
    for (j, sd) in sd.iter_mut().enumerate() {
        if 2.0 * *sd * largest <= largest_size(matrix.col(j).iter().copied()) {
            *sd = largest;
        }
    }
    for j in 0..sd.len() {
        let entries = matrix.col_mut(j).iter_mut().zip(&sd);
        entries.for_each(|(entry, other)| *entry /= other * sd[j]);
    }
    Ok((matrix, sd))
}
