//! Square roots of a covariance matrix that may be singular, or slightly indefinite.

use super::definiteness::{correlation_scaling, judge, judge_ratio, scaled_ratio, LIMIT};
use crate::error::{Reservation, Result};
use crate::form::DoubleDouble;
use crate::matrix::reduction::cholesky::pivoted_cholesky;
use crate::matrix::reduction::eigenvectors::eigenvectors;
use crate::matrix::reduction::reduce::reduce;
use crate::matrix::reduction::tridiagonal::not_converged;
use crate::matrix::storage::dense::{largest_size, poll_column, Dense};
use crate::matrix::storage::symmetric::Symmetric;
use crate::runtime::memory;
use crate::simd::{dispatch, Simd, WithSimd};

/// A matrix counts as semi-definite if its root explains each correlation to this many roundings for
/// each row. That is 64 times the least pivot that the factorisation takes.
const MOST_UNEXPLAINED: f64 = 64.0;

/// `L` with `L J L'` the matrix, where `J` is diagonal with `positive` ones and then minus ones.
pub(crate) struct Root {
    /// `None` is `diag(units)`.
    pub factor: Option<Dense>,
    pub positive: usize,
    /// Entry `(i, j)` of that product is off by about `error * units[i] * units[j]`, apart from
    /// errors that only change the columns of `L` in their last bits.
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
        let dense = matrix.to_dense(threads)?;
        let is_exact = !matrix.is_gram() && is_outer_product(&dense);
        let (correlation, units) = standardise(dense, sign, sd);
        let mut left = memory::collect((0..rows).map(|j| correlation.col(j)[j]));
        let tolerance = MOST_UNEXPLAINED * rows.max(16) as f64 * f64::EPSILON;
        let Some((mut factor, unexplained)) = pivoted_cholesky(correlation, tolerance, threads)
        else {
            return Ok(None);
        };
        let rank = factor.columns();
        for j in 0..rank {
            (left.iter_mut().zip(factor.col(j))).for_each(|(left, x)| *left -= x * x);
        }
        let lost_trace = left
            .iter()
            .sum::<f64>()
            .abs()
            .min(unexplained * (rows - rank) as f64);
        factor.scale_rows(&units);
        let gross = matrix.gross_diagonal().into_iter().zip(units);
        // If the part left out is more than noise, it is semi-definite and its trace bounds its norm.
        let error = product_rounding(rank) + unexplained + lost_trace;
        Ok(Some(Self {
            positive: rank,
            factor: Some(factor),
            units: memory::collect(gross.map(|(gross, unit)| unit.max(gross.sqrt()))),
            error: if is_exact { 0.0 } else { error },
        }))
    }

    /// The root of an indefinite matrix, from its eigenvectors under the scaling of its [`Verdict`].
    pub(crate) fn of_indefinite(
        sigma: &Symmetric,
        scaling: &[f64],
        threads: usize,
    ) -> Result<Self> {
        let matrix = sigma.to_dense(threads)?;
        let rows = matrix.rows();
        let scaled = Dense::from_fn(rows, rows, |i, j| matrix[(i, j)] * scaling[i] * scaling[j]);
        drop(matrix);
        let (values, vectors) = eigenvectors(scaled.view(), threads).ok_or_else(not_converged)?;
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

    /// How many directions have no column, though the matrix may not be exactly zero along them.
    pub(crate) fn lost(&self) -> f64 {
        let columns = self.factor.as_ref().filter(|_| self.error > 0.0);
        columns.map_or(0, |factor| factor.rows() - factor.columns()) as f64
    }

    /// The error over the least eigenvalue of the correlation matrix. The last pivot is from 1 to
    /// about `rows` times that eigenvalue, and is the last column's squared length.
    pub(crate) fn relative_error(&self) -> f64 {
        match self.factor.as_ref().filter(|_| self.error > 0.0) {
            None => 0.0,
            Some(_) if !self.has_full_rank() => f64::INFINITY,
            Some(factor) => {
                let last = factor.col(self.positive - 1).iter().zip(&self.units);
                let pivot: f64 = last.map(|(x, unit)| (x / unit).powi(2)).sum();
                self.error * self.positive as f64 / pivot
            }
        }
    }

    pub(crate) fn has_full_rank(&self) -> bool {
        self.positive == self.units.len() && self.units.iter().all(|&unit| unit > 0.0)
    }
}

/// What is found of a Sigma that has no plain root but can be used.
pub(crate) struct Verdict {
    pub caveat: Option<Reservation>,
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

/// Whether the rank is exactly one or zero: each product `a_ij a_kk` equals `a_ik a_jk` to the last of
/// its 106 bits, for the largest diagonal entry `a_kk`.
fn is_outer_product(matrix: &Dense) -> bool {
    dispatch(OuterProduct(matrix))
}

/// A kernel, so that the exact products are made with the processor's own fused multiplication.
struct OuterProduct<'a>(&'a Dense);

impl WithSimd for OuterProduct<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> bool {
        let Self(matrix) = self;
        let (rows, size) = (matrix.rows(), |j: &usize| matrix.col(*j)[*j].abs());
        let Some(k) = (0..rows).max_by(|i, j| size(i).total_cmp(&size(j))) else {
            return true;
        };
        let pivot = matrix.col(k);
        for j in 0..rows {
            poll_column(j);
            let mut is_equal = true;
            for (&entry, &along) in matrix.col(j)[j..].iter().zip(&pivot[j..]) {
                let left = DoubleDouble::from(entry).times(pivot[k]);
                is_equal &= left == DoubleDouble::from(along).times(pivot[j]);
            }
            if !is_equal {
                return false;
            }
        }
        true
    }
}

/// The error of a product of matrices with this many rows, over the norm of its terms' sizes.
///
/// The formula is empirical: sums taken in blocks gain error more slowly than `sqrt(rows)`. In
/// `inst/scripts/rounding-constants.R` the true error of an eigenvalue of `L'AL` reaches 1.1 of the
/// whole estimate at 4 rows, 0.64 at 64 and 0.26 at 1,024.
pub(crate) fn product_rounding(rows: usize) -> f64 {
    2.0 * f64::EPSILON * (rows as f64).powf(0.25)
}

/// The correlation matrix of `sign * matrix`, and the units that it is in.
fn standardise(mut matrix: Dense, sign: f64, mut sd: Vec<f64>) -> (Dense, Vec<f64>) {
    // No covariance can exceed sd * largest. Where one is twice that, the variance is the rounding
    // noise of a constant, and dividing by it would magnify the noise.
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
