//! A quadratic in independent standard normals, `Z'MZ + 2 b'Z + c`, as a weighted sum.
//!
//! Along an eigenvector of `M`, completing the square gives a chi-square with
//! `ncp = (b / lambda)^2` and moves the constant; where `lambda = 0` a normal term is left.

use crate::error::Result;
use crate::form::{ChisqSum, Term};
use crate::matrix::reduction::reduce::decompose;
use crate::matrix::reduction::tridiagonal::Component;
use crate::matrix::storage::dense::{dot, largest_size, Dense};
use crate::runtime::memory;

#[derive(Clone)]
pub struct Polynomial {
    /// `M`, or a single column for its diagonal if it has nothing else.
    pub square: Dense,
    pub linear: Option<Dense>,
    pub constant: f64,
    pub noise: Noise,
}

/// How far rounding may have moved each eigenvalue, and the constant.
#[derive(Clone, Copy, Default)]
pub struct Noise {
    pub weight: f64,
    pub constant: f64,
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

impl Polynomial {
    pub fn is_diagonal(&self) -> bool {
        self.square.columns() == 1
    }

    /// The mean and the root mean square.
    pub fn moments(&self) -> (f64, f64) {
        let norm = |matrix: &Dense| dot(matrix.values(), matrix.values());
        let stride = if self.is_diagonal() {
            1
        } else {
            self.square.rows() + 1
        };
        let mean = self.constant + self.square.values().iter().step_by(stride).sum::<f64>();
        let variance = 2.0 * norm(&self.square) + 4.0 * self.linear.as_ref().map_or(0.0, norm);
        (mean, (mean * mean + variance).sqrt())
    }

    /// `scale` times the polynomial, with its weights in decreasing order.
    pub fn spectrum(self, scale: f64, threads: usize) -> Result<ChisqSum> {
        let (linear, mut noise) = (self.linear.as_ref().map(Dense::values), self.noise);
        let components = if self.is_diagonal() {
            let entries = self.square.values().iter().enumerate();
            let mut components = memory::collect(entries.map(|(j, &value)| Component {
                value,
                share: linear.map_or(0.0, |b| b[j] * b[j]),
            }));
            components.sort_unstable_by(|a, b| b.value.total_cmp(&a.value));
            components
        } else {
            let components = decompose(self.square, linear, threads)?;
            noise.weight += noise_level(&components);
            components
        };
        let axes = memory::collect(components.iter().map(|component| Axis {
            weight: unless_noise(component.value, noise.weight),
            df: 1.0,
            linear_square: component.share,
        }));
        complete_squares(&axes, self.constant, noise, scale)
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

/// Computed eigenvalues up to this size cannot be told from zero.
pub fn noise_level(components: &[Component]) -> f64 {
    let largest = largest_size(components.iter().map(|component| component.value));
    (16.0 + 4.0 * (components.len() as f64).sqrt()) * f64::EPSILON * largest
}

/// `scale * (constant + sum over axes of (weight |Z|^2 + 2 b'Z))`.
pub fn complete_squares(
    axes: &[Axis],
    constant: f64,
    noise: Noise,
    scale: f64,
) -> Result<ChisqSum> {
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
    // What rounding leaves of a shift or a normal term would move the end of the support. A weight
    // that was taken as zero leaves its b^2, which for a definite form is at most weight * constant.
    let count = axes.len() as f64;
    let shift_noise = (32.0 + 8.0 * count.sqrt()) * f64::EPSILON * shift_size
        + count * noise.weight
        + noise.constant;
    let variance_noise = 1e-22 * variance + 8.0 * noise.weight * (shift_size + noise.constant);
    let sigma = unless_noise(normal_variance, variance_noise).sqrt();
    ChisqSum::from_terms(&terms, sigma * scale)?
        .with_shift(unless_noise(shift, shift_noise) * scale)
}
