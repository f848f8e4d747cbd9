//! A matrix form as a weighted sum of chi-squares.
//!
//! With `X = mu + L Z`, the form is `Z'MZ + 2 b'Z + c`, where `M = L'AL`, `b = L'A mu` and
//! `c = mu'A mu`. Along an eigenvector of `M`, completing the square gives a chi-square with
//! `ncp = (b / lambda)^2` and moves the constant; where `lambda = 0` a normal term is left.

use super::cholesky::square_root;
use super::dense::{dot, largest_size, product, Dense};
use super::tridiagonal::{decompose, Component, Reducer};
use super::{MatrixForm, Resources, Symmetric};
use crate::error::{Error, Result};
use crate::form::{ChisqSum, Term};
use crate::runtime::memory;

/// A negative eigenvalue within this fraction of the largest is taken for a zero that was rounded.
pub const INDEFINITE: f64 = 1e-6;

pub fn indefinite(evidence: &str) -> Error {
    Error::Invalid(format!(
        "`Sigma` must be positive semi-definite, but {evidence}. See ?quadform for how to repair it."
    ))
}

/// `weight * chisq(df)` along some directions, with the squared linear coefficient there.
#[derive(Clone, Copy)]
pub struct Axis {
    pub weight: f64,
    pub df: f64,
    pub linear_square: f64,
}

impl Axis {
    pub fn central(weight: f64, df: f64) -> Self {
        Self {
            weight,
            df,
            linear_square: 0.0,
        }
    }
}

impl MatrixForm<'_> {
    pub fn spectrum(&self, resources: Resources) -> Result<ChisqSum> {
        let is_plain = self.a.as_ref().is_none_or(Symmetric::is_diagonal);
        let roots = self.a_roots();
        if is_plain && self.sigma.is_diagonal() {
            complete_squares(&self.independent_axes(), self.constant(), 0.0, self.scale)
        } else if self.a.is_none() || roots.is_some() {
            let axes = self.principal_axes(roots, resources.reducer)?;
            complete_squares(&axes, self.constant(), 0.0, self.scale)
        } else {
            let root = square_root(self.sigma.to_dense()?, resources.threads)?;
            let polynomial = self.polynomial(&root, resources.threads);
            polynomial.spectrum(self.scale, resources.reducer)
        }
    }

    /// `mu'A mu`.
    pub(super) fn constant(&self) -> f64 {
        let of = |mu: &Dense| dot(mu.values(), self.times_a(mu.clone()).values());
        self.mu.as_ref().map_or(0.0, of)
    }

    fn independent_axes(&self) -> Vec<Axis> {
        let weights = self.a.as_ref().map(Symmetric::diagonal);
        let variances = self.sigma.diagonal().into_iter().enumerate();
        let mut axes = memory::collect(variances.map(|(j, variance)| {
            let (variance, a) = (variance.max(0.0), weights.as_ref().map_or(1.0, |a| a[j]));
            let mean = self.mu.as_ref().map_or(0.0, |mu| mu.values()[j]);
            Axis {
                weight: a * variance,
                df: 1.0,
                linear_square: variance * (a * mean).powi(2),
            }
        }));
        axes.sort_unstable_by(|a, b| b.weight.total_cmp(&a.weight));
        axes
    }

    /// For `Q = |Y|^2` with `Y = roots * X`, the eigenvalues of Y's covariance serve directly.
    fn principal_axes(&self, roots: Option<Vec<f64>>, reducer: Reducer) -> Result<Vec<Axis>> {
        let (mut covariance, mut mean) = (self.sigma.to_dense()?, self.mu.clone());
        if let Some(roots) = roots {
            let weigh = |values: &mut [f64], factor: f64| {
                values
                    .iter_mut()
                    .zip(&roots)
                    .for_each(|(x, root)| *x *= root * factor);
            };
            (0..roots.len()).for_each(|j| weigh(covariance.col_mut(j), roots[j]));
            mean.iter_mut()
                .for_each(|mean| weigh(mean.values_mut(), 1.0));
        }
        let components = decompose(covariance, mean.as_ref().map(Dense::values), reducer)?;
        require_semi_definite(&components)?;
        let noise = noise_level(&components);
        Ok(memory::collect(components.iter().map(|component| {
            let weight = unless_noise(component.value, noise).max(0.0);
            Axis {
                weight,
                df: 1.0,
                linear_square: weight * component.share,
            }
        })))
    }

    /// The form in terms of `Z`, for a square root of Sigma.
    pub(super) fn polynomial(&self, root: &Dense, threads: usize) -> Polynomial {
        let a_root = self.a.as_ref().map(|a| a.times(root, threads));
        let left = a_root.as_ref().unwrap_or(root).view().transpose();
        let variances = self.sigma.diagonal();
        // Entries of M are sums of terms about this large, however much those cancel.
        let weights = self.a.as_ref().map(Symmetric::diagonal);
        let weight = |j: usize| weights.as_ref().map_or(1.0, |weights| weights[j]);
        let size = largest_size(variances.iter().enumerate().map(|(j, v)| v * weight(j)));
        Polynomial {
            square: product(left, root.view(), threads),
            linear: self.mu.as_ref().map(|mu| product(left, mu.view(), 1)),
            constant: self.constant(),
            noise: 16.0 * f64::EPSILON * size,
        }
    }
}

/// `Z' square Z + 2 linear' Z + constant`.
#[derive(Clone)]
pub struct Polynomial {
    pub square: Dense,
    pub linear: Option<Dense>,
    pub constant: f64,
    /// How far rounding may have moved the eigenvalues of `square`.
    pub noise: f64,
}

impl Polynomial {
    pub fn spectrum(self, scale: f64, reducer: Reducer) -> Result<ChisqSum> {
        let components = decompose(
            self.square,
            self.linear.as_ref().map(Dense::values),
            reducer,
        )?;
        let noise = self.noise + noise_level(&components);
        let axes = memory::collect(components.iter().map(|component| Axis {
            weight: unless_noise(component.value, noise),
            df: 1.0,
            linear_square: component.share,
        }));
        complete_squares(&axes, self.constant, noise * axes.len() as f64, scale)
    }
}

/// `value`, or 0 if it is no larger than `noise`.
pub fn unless_noise(value: f64, noise: f64) -> f64 {
    if value.abs() <= noise {
        0.0
    } else {
        value
    }
}

/// Eigenvalues up to this size cannot be told from zero.
fn noise_level(components: &[Component]) -> f64 {
    let largest = largest_size(components.iter().map(|component| component.value));
    (16.0 + 4.0 * (components.len() as f64).sqrt()) * f64::EPSILON * largest
}

/// For the eigenvalues of a covariance matrix, in decreasing order.
fn require_semi_definite(components: &[Component]) -> Result<()> {
    match components {
        [first, .., last] if last.value < -INDEFINITE * first.value => Err(indefinite(&format!(
            "it has an eigenvalue of {:.2e} times the largest",
            last.value / first.value
        ))),
        _ => Ok(()),
    }
}

/// `scale * (constant + sum over axes of (weight |Z|^2 + 2 b'Z))`, where the axes' own
/// errors may add up to `noise` in the mean.
pub fn complete_squares(axes: &[Axis], constant: f64, noise: f64, scale: f64) -> Result<ChisqSum> {
    let mut terms = memory::with_capacity(axes.len());
    let (mut shift, mut shift_size) = (constant, constant.abs());
    let (mut normal_variance, mut variance) = (0.0, 0.0);
    for axis in axes {
        variance += 2.0 * axis.df * axis.weight.powi(2) + 4.0 * axis.linear_square;
        let offset = axis.linear_square / axis.weight;
        // Completing this square would leave a shift whose rounding exceeds the square itself.
        let swamped = f64::EPSILON * (offset.abs() - 2.0 * constant.abs()) > axis.weight.abs();
        if axis.weight == 0.0 || swamped {
            normal_variance += 4.0 * axis.linear_square;
            shift += axis.df * axis.weight;
        } else {
            terms.push(Term {
                weight: axis.weight * scale,
                df: axis.df,
                ncp: offset / axis.weight,
            });
            shift -= offset;
            shift_size += offset.abs();
        }
    }
    // What rounding leaves of a shift or a normal term would move the end of the support.
    let shift_noise = (32.0 + 8.0 * (axes.len() as f64).sqrt()) * f64::EPSILON * shift_size;
    let shift = unless_noise(shift, shift_noise + noise);
    let sigma = unless_noise(normal_variance, 1e-22 * variance).sqrt();
    ChisqSum::from_terms(&terms, sigma * scale)?.with_shift(shift * scale)
}
