//! A matrix form as a weighted sum of chi-squares.
//!
//! With `X = mu + L Z`, the form is `Z'MZ + 2 b'Z + c`, where `M = L'AL`, `b = L'A mu` and
//! `c = mu'A mu`. A diagonal A saves the factorisation, and a diagonal Sigma with it saves all.

use super::definiteness::judge;
use super::form::MatrixForm;
use super::polynomial::{complete_squares, noise_level, unless_noise, Axis, Noise, Polynomial};
use super::root::square_root;
use crate::error::Result;
use crate::form::ChisqSum;
use crate::matrix::reduction::reduce::decompose;
use crate::matrix::storage::dense::{largest_size, product, Dense};
use crate::matrix::storage::symmetric::Symmetric;
use crate::runtime::memory;

impl MatrixForm<'_> {
    pub fn spectrum(&self, threads: usize) -> Result<ChisqSum> {
        let roots = self.a_roots();
        let polynomial = if self.is_diagonal() {
            self.diagonal_polynomial()
        } else if self.a.is_none() || roots.is_some() {
            let axes = self.principal_axes(roots, threads)?;
            return complete_squares(&axes, self.constant(), Noise::default(), self.scale);
        } else {
            self.polynomial(&square_root(&self.sigma, threads)?, threads)
        };
        polynomial.spectrum(self.scale, threads)
    }

    fn a_diagonal(&self) -> Vec<f64> {
        let ones = || memory::filled(self.sigma.rows(), 1.0);
        self.a.as_ref().map_or_else(ones, Symmetric::diagonal)
    }

    /// The entries of `M`, and `c`, are sums of terms about as large as the diagonal's, however
    /// much those cancel.
    pub(crate) fn noise(&self) -> Noise {
        let (a, variances) = (self.a_diagonal(), self.sigma.diagonal());
        let means = self.mu.as_ref().map_or(&[][..], Dense::values);
        let weight = largest_size(a.iter().zip(variances).map(|(a, variance)| a * variance));
        let constant: f64 = a
            .iter()
            .zip(means)
            .map(|(a, mean)| a.abs() * mean * mean)
            .sum();
        Noise {
            weight: 16.0 * f64::EPSILON * weight,
            constant: 4.0 * f64::EPSILON * constant,
        }
    }

    /// For a form that [`Self::is_diagonal`]. Its weights are exact, however small.
    pub(crate) fn diagonal_polynomial(&self) -> Polynomial {
        let (a, variances) = (self.a_diagonal(), self.sigma.diagonal());
        let variance = |j: usize| variances[j].max(0.0);
        let linear = |mu: &Dense| {
            Dense::from_fn(a.len(), 1, |j, _| {
                variance(j).sqrt() * a[j] * mu.values()[j]
            })
        };
        Polynomial {
            square: Dense::from_fn(a.len(), 1, |j, _| a[j] * variance(j)),
            linear: self.mu.as_ref().map(linear),
            constant: self.constant(),
            noise: Noise::default(),
        }
    }

    /// The form in terms of `Z`, for a square root of Sigma.
    pub(crate) fn polynomial(&self, root: &Dense, threads: usize) -> Polynomial {
        let a_root = self.a.as_ref().map(|a| a.times(root, threads));
        let left = a_root.as_ref().unwrap_or(root).view().transpose();
        Polynomial {
            square: product(left, root.view(), threads),
            linear: self.mu.as_ref().map(|mu| product(left, mu.view(), 1)),
            constant: self.constant(),
            noise: self.noise(),
        }
    }

    /// For `Q = |Y|^2` with `Y = roots * X`, the eigenvalues of Y's covariance serve directly.
    fn principal_axes(&self, roots: Option<Vec<f64>>, threads: usize) -> Result<Vec<Axis>> {
        let (mut covariance, mut mean) = (self.sigma.to_dense(threads)?, self.mu.clone());
        if let Some(roots) = roots {
            covariance.scale_rows(&roots);
            for (j, root) in roots.iter().enumerate() {
                covariance
                    .col_mut(j)
                    .iter_mut()
                    .for_each(|entry| *entry *= root);
            }
            mean.iter_mut().for_each(|mean| mean.scale_rows(&roots));
        }
        let components = decompose(covariance, mean.as_ref().map(Dense::values), threads)?;
        let extremes = (components[components.len() - 1].value, components[0].value);
        judge(&self.sigma, self.a_roots().as_deref(), extremes, threads)?;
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
}
