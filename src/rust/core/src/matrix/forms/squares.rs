//! A quadratic in independent standard normals, `Z'MZ + 2 b'Z + c`, as a weighted sum.
//!
//! Along an eigenvector of `M`, completing the square gives a chi-square with
//! `ncp = (b / lambda)^2` and moves the constant; where `lambda = 0` a normal term is left.

use crate::error::Result;
use crate::form::{ChisqSum, DoubleDouble, Layout, Rounding, Term};
use crate::runtime::memory;

/// Past this non-centrality a square cannot be told from a normal term.
pub(crate) const LARGEST_NCP: f64 = 1e27;

/// How far rounding may have moved each eigenvalue, and the constant.
#[derive(Clone, Copy, Default)]
pub(crate) struct Noise {
    pub weight: f64,
    pub constant: f64,
}

/// `weight * chisq(df)` along some directions, with the squared linear coefficient there.
#[derive(Clone, Copy)]
pub(crate) struct Axis {
    pub weight: f64,
    pub df: f64,
    pub linear_square: f64,
}

impl Axis {
    pub(crate) fn central(weight: f64, df: f64) -> Self {
        Self {
            weight,
            df,
            linear_square: 0.0,
        }
    }
}

/// `value`, or 0 if it is no larger than `noise`.
pub(crate) fn unless_noise(value: f64, noise: f64) -> f64 {
    if value.abs() <= noise {
        0.0
    } else {
        value
    }
}

/// `scale * (constant + sum over axes of (weight |Z|^2 + 2 b'Z))`.
pub(crate) fn complete_squares(
    axes: &[Axis],
    constant: f64,
    noise: Noise,
    scale: f64,
) -> Result<ChisqSum> {
    let mut squares = Squares::complete(axes, constant.into(), 0.0, noise);
    squares.rounding = Rounding::none(Layout::Polynomial);
    squares.into_sum(scale, None)
}

/// A weighted sum before it is scaled and checked.
pub(crate) struct Squares {
    pub terms: Vec<Term>,
    pub sigma: f64,
    pub shift: DoubleDouble,
    pub rounding: Rounding,
}

impl Squares {
    /// `offset + constant + sum over axes of (weight |Z|^2 + 2 b'Z)`, where `offset` is exact.
    /// The rounding holds only what this step takes as zero.
    pub(crate) fn complete(
        axes: &[Axis],
        constant: DoubleDouble,
        offset: f64,
        noise: Noise,
    ) -> Self {
        let mut rounding = Rounding::none(Layout::Polynomial);
        let mut terms = memory::with_capacity(axes.len());
        let (mut shift, mut shift_size) = (constant, constant.high.abs());
        let (mut normal_variance, mut variance) = (0.0, 0.0);
        for axis in axes {
            variance += 2.0 * axis.df * axis.weight.powi(2) + 4.0 * axis.linear_square;
            let ncp = axis.linear_square / axis.weight / axis.weight;
            if ncp <= LARGEST_NCP {
                terms.push(Term {
                    weight: axis.weight,
                    df: axis.df,
                    ncp,
                });
                if ncp > 0.0 {
                    shift = shift.plus_product(-axis.weight, ncp);
                    shift_size += (axis.weight * ncp).abs();
                }
            } else {
                normal_variance += 4.0 * axis.linear_square;
                rounding.matrix = rounding.matrix.max(axis.weight.abs());
                rounding.dropped += axis.df;
            }
        }
        // What rounding leaves of a shift or a normal term would move the end of the support. A
        // weight that was taken as zero leaves its b^2, at most weight * constant if definite.
        let count = axes.len() as f64;
        let shift_noise = (32.0 + 8.0 * count.sqrt()) * f64::EPSILON * shift_size
            + count * noise.weight
            + noise.constant;
        if shift.high.abs() <= shift_noise {
            rounding.constant = std::mem::take(&mut shift).high.abs();
        }
        let stray = if noise.weight > 0.0 {
            1e-22 * variance
        } else {
            0.0
        };
        let mut sigma = normal_variance.sqrt();
        if normal_variance <= stray + 8.0 * noise.weight * (shift_size + noise.constant) {
            rounding.sigma = std::mem::take(&mut sigma);
        }
        Self {
            terms,
            sigma,
            shift: shift.plus(offset.into()),
            rounding,
        }
    }

    /// `scale` is a power of two, of either sign.
    pub(crate) fn into_sum(mut self, scale: f64, caveat: Option<String>) -> Result<ChisqSum> {
        self.terms.iter_mut().for_each(|term| term.weight *= scale);
        let sum = ChisqSum::from_terms(&self.terms, self.sigma * scale.abs())?;
        Ok(sum
            .with_shift(self.shift.times(scale))?
            .with_origin(self.rounding.times(scale), caveat))
    }
}
