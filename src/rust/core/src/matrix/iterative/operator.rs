//! A matrix form as an operator whose eigenvalues are the form's weights.

use std::sync::OnceLock;

use crate::matrix::forms::definiteness::correlation_scaling;
use crate::matrix::forms::form::MatrixForm;
use crate::matrix::moments::rough::Rough;
use crate::matrix::storage::dense::{dot, largest_size, Dense};
use crate::matrix::storage::symmetric::Symmetric;
use crate::runtime::memory;

/// Completing the square turns `linear` into a mean of `g / R`, which is huge where A has a small
/// weight. The sums of `b^2` then lose digits, and this is the most that they may lose: four.
const MOST_MAGNIFIED: f64 = 1e4;

/// Rounding moves a Ritz value by less than this share of the largest: 450 times `eps` in double
/// precision, and 8 times in single, where the small eigenproblem adds nothing. On the tuning set
/// of `estimate`, 2,100 results have errors that are mostly rounding. For 99% of them the true
/// error is below 0.46 of that term in double precision, and below 0.08 in single.
pub(super) const DOUBLE_ROUNDING: f64 = 1e-13;
const SINGLE_ROUNDING: f64 = 1e-6;

pub(super) enum Kind<'a> {
    /// `sign R Sigma R`, for `A = sign R^2`. The mean is `g / R` in these coordinates, and the
    /// square of its part along an eigenvector is `b^2 / |lambda|`.
    DiagonalA { sign: f64 },
    /// `R A R`, for `Sigma = R^2`.
    DiagonalSigma(&'a Symmetric<'a>),
    /// `(A / R^2) (R Sigma R)` with `R` on either side of each, which is symmetric in the inner
    /// product of the correlation matrix `R Sigma R`.
    General(&'a Symmetric<'a>),
}

pub(super) struct Operator<'a> {
    pub kind: Kind<'a>,
    form: &'a MatrixForm<'a>,
    /// The diagonal of `R`.
    factors: Vec<f64>,
    /// The form's gradient in the operator's coordinates.
    pub gradient: Option<Vec<f64>>,
    /// Whether products are in single precision.
    pub is_rough: bool,
    rough: OnceLock<Option<Rough>>,
    threads: usize,
}

impl<'a> Operator<'a> {
    /// One that `may_be_rough` need give only a few digits.
    pub(crate) fn new(form: &'a MatrixForm<'a>, may_be_rough: bool, threads: usize) -> Self {
        let (sigma, gradient) = (&form.sigma, form.gradient());
        let gradient = gradient.as_ref().map(Dense::values);
        let (kind, factors) = match (&form.a, signed_roots(form, gradient)) {
            (_, Some((sign, roots))) => (Kind::DiagonalA { sign }, roots),
            (Some(a), _) if sigma.is_diagonal() => {
                let sds = sigma.diagonal().into_iter().map(|v| v.max(0.0).sqrt());
                (Kind::DiagonalSigma(a), memory::collect(sds))
            }
            (Some(a), _) => (Kind::General(a), correlation_scaling(sigma, Some(a))),
            (None, _) => (Kind::DiagonalA { sign: 1.0 }, form.a_diagonal()),
        };
        let rescaled = |(&g, factor): (&f64, &f64)| match kind {
            _ if g == 0.0 => 0.0,
            Kind::DiagonalSigma(_) => g * factor,
            _ => g / factor,
        };
        let gradient = gradient.map(|g| memory::collect(g.iter().zip(&factors).map(rescaled)));
        let is_rough = may_be_rough
            && match kind {
                Kind::DiagonalA { .. } => sigma.dense_view().is_some(),
                Kind::DiagonalSigma(a) => a.dense_view().is_some() && !a.is_diagonal(),
                Kind::General(_) => false,
            };
        Self {
            kind,
            form,
            is_rough,
            rough: OnceLock::new(),
            gradient: gradient.filter(|g| g.iter().any(|&entry| entry != 0.0)),
            factors,
            threads,
        }
    }

    pub(crate) fn rows(&self) -> usize {
        self.factors.len()
    }

    pub(crate) fn is_symmetric(&self) -> bool {
        !matches!(self.kind, Kind::General(_))
    }

    pub(crate) fn rounding(&self) -> f64 {
        match self.is_rough {
            true => SINGLE_ROUNDING,
            false => DOUBLE_ROUNDING,
        }
    }

    /// The form in single precision, made when it is first needed.
    pub(crate) fn rough(&self) -> Option<&Rough> {
        let build = || Rough::new(self.form, self.threads);
        self.rough.get_or_init(build).as_ref()
    }

    /// The product with the matrix of the inner product, where the operator is not symmetric.
    pub(crate) fn dual(&self, block: Dense) -> Dense {
        self.between(&self.form.sigma, block, &self.factors)
    }

    /// The operator's product with a block, given the block's dual.
    pub(crate) fn image(&self, dual: Dense) -> Dense {
        let weighted = |matrix: &Symmetric, block: Dense| match self
            .is_rough
            .then(|| self.rough())
            .flatten()
        {
            Some(rough) => rough.matrix.times(&block, self.threads),
            None => self.between(matrix, block, &self.factors),
        };
        match self.kind {
            Kind::DiagonalA { sign } => {
                let mut image = weighted(&self.form.sigma, dual);
                (image.values_mut().iter_mut()).for_each(|entry| *entry *= sign);
                image
            }
            Kind::DiagonalSigma(a) => weighted(a, dual),
            Kind::General(a) => {
                let inverses = memory::collect(self.factors.iter().map(|factor| 1.0 / factor));
                self.between(a, dual, &inverses)
            }
        }
    }

    fn between(&self, matrix: &Symmetric, mut block: Dense, factors: &[f64]) -> Dense {
        block.scale_rows(factors);
        let mut product = matrix.times(&block, self.threads);
        product.scale_rows(factors);
        product
    }

    /// The `b^2` of an eigenvalue, from the square of the gradient's part along its eigenvector.
    /// It is negative only where Sigma has a negative eigenvalue.
    pub(crate) fn linear_square(&self, value: f64, share: f64) -> f64 {
        match self.kind {
            Kind::DiagonalA { sign } => sign * value * share,
            _ => share,
        }
    }
}

/// `(sign, R)` with `A = sign R^2`, if A is such a diagonal and `linear` can be taken for a mean.
fn signed_roots(form: &MatrixForm, gradient: Option<&[f64]>) -> Option<(f64, Vec<f64>)> {
    let weights = form.a.as_ref().filter(|a| a.is_diagonal())?.diagonal();
    let has_sign = |sign: &f64| weights.iter().all(|weight| sign * weight >= 0.0);
    let sign = [1.0, -1.0].into_iter().find(has_sign)?;
    if let (Some(_), Some(gradient)) = (&form.linear, gradient) {
        let variances = form.sigma.diagonal();
        let largest = largest_size(weights.iter().zip(&variances).map(|(a, v)| a * v));
        let squares = memory::collect(gradient.iter().map(|g| g * g));
        let present = squares.iter().zip(&weights).filter(|(g, _)| **g > 0.0);
        let as_mean: f64 = present.map(|(g, weight)| g / weight.abs()).sum();
        let is_modest = as_mean * largest <= MOST_MAGNIFIED * dot(&squares, &variances);
        is_modest.then_some(())?;
    }
    let roots = weights.iter().map(|weight| weight.abs().sqrt());
    Some((sign, memory::collect(roots)))
}
