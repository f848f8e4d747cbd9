//! Square roots of a covariance matrix that may be singular, or slightly indefinite.

use super::definiteness::{correlation_scaling, judge, judge_ratio, scaled_ratio, LIMIT};
use crate::error::Result;
use crate::matrix::reduction::cholesky::pivoted_cholesky;
use crate::matrix::reduction::reduce::reduce;
use crate::matrix::reduction::tridiagonal::not_converged;
use crate::matrix::storage::dense::{largest_size, Dense};
use crate::matrix::storage::symmetric::Symmetric;
use crate::numerics::eigen::eigenvectors;
use crate::runtime::memory;

/// `L` with `L J L'` the matrix, where `J` is diagonal with `positive` ones and then minus ones.
pub(crate) struct Root {
    /// `None` is `diag(units)`.
    pub factor: Option<Dense>,
    pub positive: usize,
    /// Entry `(i, j)` of that product is off by about `error * units[i] * units[j]`.
    pub units: Vec<f64>,
    pub error: f64,
}

impl Root {
    /// The root of `sign * matrix`, with as many columns as its rank; `None` if that is indefinite.
    ///
    /// It factorises the correlation matrix, so that the units of the variables do not decide the rank.
    pub(crate) fn of_semi_definite(
        matrix: &Symmetric,
        sign: f64,
        threads: usize,
    ) -> Result<Option<Self>> {
        let rows = matrix.rows();
        let sd = memory::collect(matrix.diagonal().iter().map(|v| (sign * v).max(0.0).sqrt()));
        if matrix.is_diagonal() && matrix.diagonal().iter().all(|v| sign * v >= 0.0) {
            return Ok(Some(Self {
                factor: None,
                positive: rows,
                units: sd,
                error: 0.0,
            }));
        }
        let (correlation, units) = standardise(matrix.to_dense(threads)?, sign, sd);
        let mut left = memory::collect((0..rows).map(|j| correlation.col(j)[j]));
        let tolerance = 64.0 * rows.max(16) as f64 * f64::EPSILON;
        Ok(
            pivoted_cholesky(correlation, tolerance, threads).map(|mut factor| {
                for j in 0..factor.columns() {
                    left.iter_mut()
                        .zip(factor.col(j))
                        .for_each(|(left, x)| *left -= x * x);
                }
                factor.scale_rows(&units);
                let gross = matrix.gross_diagonal().into_iter().zip(units);
                Self {
                    positive: factor.columns(),
                    factor: Some(factor),
                    units: memory::collect(gross.map(|(gross, unit)| unit.max(gross.sqrt()))),
                    error: largest_size(left.into_iter()),
                }
            }),
        )
    }

    /// The root of an indefinite matrix, from its eigenvectors under the scaling of its [`Verdict`].
    pub(crate) fn of_indefinite(
        sigma: &Symmetric,
        scaling: &[f64],
        threads: usize,
    ) -> Result<Self> {
        let matrix = sigma.to_dense(threads)?;
        let rows = matrix.rows();
        let entry = |i: usize, j: usize| matrix.col(j)[i] * scaling[i] * scaling[j];
        let (values, vectors) =
            eigenvectors(|| faer::Mat::from_fn(rows, rows, entry)).ok_or_else(not_converged)?;
        let error = f64::EPSILON * largest_size(values.iter().copied());
        let kept = memory::collect((0..rows).rev()).into_iter();
        let kept: Vec<usize> = kept.filter(|&k| values[k].abs() > 8.0 * error).collect();
        let entry = |i, k: usize| vectors[(i, kept[k])] * values[kept[k]].abs().sqrt() / scaling[i];
        Ok(Self {
            factor: Some(Dense::from_fn(rows, kept.len(), entry)),
            positive: kept.iter().filter(|&&k| values[k] > 0.0).count(),
            units: memory::collect(scaling.iter().map(|factor| 1.0 / factor)),
            error,
        })
    }

    /// The root of the nearest matrix that has no negative eigenvalue.
    pub(crate) fn without_negatives(mut self) -> Self {
        self.factor = (self.factor)
            .map(|all| Dense::from_fn(all.rows(), self.positive, |i, j| all.col(j)[i]));
        self
    }

    pub(crate) fn has_full_rank(&self) -> bool {
        self.positive == self.units.len() && self.units.iter().all(|&unit| unit > 0.0)
    }
}

/// What is found of a Sigma that has no plain root but can be used.
pub(crate) struct Verdict {
    pub caveat: Option<String>,
    /// The scaling to correlations, or a uniform one if those are ruined.
    pub scaling: Vec<f64>,
}

/// Judges such a Sigma in a form with a general A.
pub(crate) fn judge_beside(
    sigma: &Symmetric,
    a: Option<&Symmetric>,
    threads: usize,
) -> Result<Verdict> {
    let mut scaling = correlation_scaling(sigma, a);
    sigma.require_possible_entries(&scaling)?;
    let ratio = scaled_ratio(sigma, &scaling, threads)?;
    if ratio >= -LIMIT {
        let caveat = judge_ratio(ratio)?;
        return Ok(Verdict { caveat, scaling });
    }
    // Rounding to a fixed decimal can ruin the correlations of variables too small to matter.
    let weights = a.map(|a| memory::collect(a.diagonal().iter().map(|a| a.abs().sqrt())));
    let reduced = reduce(
        sigma.to_dense(threads)?.view(),
        weights.as_deref(),
        None,
        threads,
    );
    let caveat = match judge(sigma, weights.as_deref(), reduced.extremes(0.0), threads)? {
        None => judge_ratio(ratio)?,
        caveat => caveat,
    };
    let least = scaling.iter().copied().fold(f64::INFINITY, f64::min);
    scaling.fill(least);
    Ok(Verdict { caveat, scaling })
}

/// The correlation matrix of `sign * matrix`, and the units that it is in.
fn standardise(mut matrix: Dense, sign: f64, mut sd: Vec<f64>) -> (Dense, Vec<f64>) {
    // A variance at rounding level beside its covariances is a constant's, not a small unit's.
    let largest = largest_size(sd.iter().copied()).max(f64::MIN_POSITIVE.sqrt());
    for (j, sd) in sd.iter_mut().enumerate() {
        if 2.0 * *sd * largest <= largest_size(matrix.col(j).iter().copied()) {
            *sd = largest;
        }
    }
    for j in 0..sd.len() {
        let entries = matrix.col_mut(j).iter_mut().zip(&sd);
        entries.for_each(|(entry, other)| *entry /= sign * other * sd[j]);
    }
    (matrix, sd)
}
