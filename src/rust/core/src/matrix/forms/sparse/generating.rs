//! The generating function of a sparse form, from one elimination at each point.
//!
//! About its mean the form is `Y'DY + 2 g'Y + c`, and `K(t) = -ln det(I - t Sigma D) / 2 + t c / 2 +
//! t^2 g'S g / 2`, where `S = Sigma (I - t D Sigma)^-1` is the tilted covariance. With `r` the roots of
//! the diagonal matrix's sizes, `J` its signs, `C` the other matrix times `r` on both sides, and
//! `R = (J - t C)^-1`, `S` is `r R r` if Sigma is the diagonal one, and `Sigma + t Sigma r R r Sigma`
//! if not. Covariates change `D` by a few columns `W`, which cost the small determinant of `W'S W`.

use std::borrow::Cow;

use num_complex::Complex64;

use super::combination::{combined, covariate_columns, Centred};
use super::pencil::SparsePencil;
use crate::exact::transform::{OnAxis, Transform, COMPLEX_STEP};
use crate::form::{DoubleDouble, Rounding};
use crate::matrix::reduction::frontal::{triangle, Eliminated, Logarithm, Shift, Shifted};
use crate::matrix::storage::dense::{dot, largest_size, product, Dense};
use crate::runtime::{memory, poll};

pub(super) struct Generating<'a> {
    pencil: &'a SparsePencil<'a>,
    shifted: Shifted<'a>,
    /// `[W g]' Sigma [W g]`, if Sigma is the sparse matrix.
    plain_corner: Dense,
    constant: f64,
    rounding: Rounding,
    /// The least and the largest sum of sizes in a row of `C` that is not zero.
    pub row_sizes: (f64, f64),
    /// Without regard to the covariates.
    pub mean: f64,
    pub sd: f64,
    pub offset: f64,
    pub is_constant: bool,
}

/// `K` in its parts, at one point.
struct Parts {
    ln_determinant: Logarithm,
    /// `t g'S g`.
    response: Complex64,
}

impl<'a> Generating<'a> {
    /// For `a top - b bottom + offset`.
    pub(super) fn new(
        pencil: &'a SparsePencil<'a>,
        (a, b): (f64, f64),
        offset: DoubleDouble,
    ) -> Self {
        let (sparse, diagonal) = combined(pencil, (a, b));
        let centre = Centred::new(pencil, (a, b), offset);
        let (mut columns, mut variance) = (covariate_columns(pencil, &sparse, &diagonal), 0.0);
        if let Some(gradient) = &centre.gradient {
            let image = pencil.top.sigma.times(gradient, 1);
            variance = 4.0 * dot(image.values(), gradient.values());
            columns.to_mut().append_columns(gradient);
        }
        let mut plain_corner = Dense::zeros(0, 0);
        if pencil.holds_sigma && pencil.plan.border > 0 {
            let image = sparse.times(columns.view(), 1);
            plain_corner = product(columns.view().transpose(), image.view(), 1);
            columns = Cow::Owned(image);
        }

        let roots = memory::collect(diagonal.iter().map(|x| x.abs().sqrt()));
        let mut border = memory::with_capacity(columns.values().len());
        for (i, root) in roots.iter().enumerate() {
            border.extend((0..columns.columns()).map(|k| columns[(i, k)] * root));
        }
        let values = sparse.into_scaled_values(&roots);
        // Each root makes way for its row's size, with the sign of its diagonal entry.
        let (mut signed_sizes, mut mean, mut row_sizes) = (roots, 0.0, (f64::INFINITY, 0f64));
        let (sign, mut later) = (|i: usize| 1f64.copysign(diagonal[i] + 0.0), values.iter());
        for (j, signed_size) in signed_sizes.iter_mut().enumerate() {
            let mut size = 0.0;
            for ((i, _), x) in pencil.pattern.entries(j).zip(&mut later) {
                mean += if i == j { sign(j) * x } else { 0.0 };
                (variance, size) = (variance + 2.0 * sign(i) * sign(j) * x * x, size + x.abs());
            }
            if size > 0.0 {
                row_sizes = (row_sizes.0.min(size), row_sizes.1.max(size));
            }
            *signed_size = sign(j) * size;
        }
        let size = if row_sizes.1 > 0.0 { row_sizes.1 } else { 1.0 };
        Self {
            pencil,
            shifted: Shifted {
                plan: &pencil.plan,
                values,
                signed_sizes,
                border,
            },
            plain_corner,
            constant: centre.constant,
            rounding: centre.rounding,
            row_sizes: (row_sizes.0.min(size), size),
            offset: offset.high,
            is_constant: variance == 0.0,
            mean: mean + centre.constant,
            sd: variance.max(0.0).sqrt().max(1e-8 * size),
        }
    }

    /// Whether a weight of the sign of `t` is larger than `1 / |t|`, and if not, `-ln det / 2` there.
    pub(super) fn short_of_pole(&self, t: f64) -> Option<f64> {
        let t = t * Complex64::new(1.0, COMPLEX_STEP);
        let ln = self.parts(&[Shift { t, nudge: 0.0 }])[0].ln_determinant;
        (ln.half_turns == 0.0).then_some(-0.5 * ln.folded.re)
    }

    fn parts(&self, shifts: &[Shift]) -> Vec<Parts> {
        let found = self.shifted.eliminate(shifts, self.pencil.threads);
        (shifts.iter().zip(found))
            .map(|(shift, found)| self.with_corner(shift.t, found))
            .collect()
    }

    /// Eliminates `W'S W`, which leaves the tilted covariance of the projected form along `g`. For
    /// white noise that corner starts as a multiple of the identity; otherwise it has `signs / t`
    /// added. Either way a pivot over its value at `t = 0` never crosses the negative axis.
    fn with_corner(&self, t: Complex64, found: Eliminated) -> Parts {
        let (
            pencil,
            Eliminated {
                mut ln_determinant,
                mut corner,
            },
        ) = (self.pencil, found);
        let size = pencil.plan.border;
        for i in 0..self.plain_corner.rows() {
            for (j, entry) in corner[triangle(i)..][..=i].iter_mut().enumerate() {
                *entry = self.plain_corner[(i, j)] + t * *entry;
            }
        }
        let covariates = pencil
            .residuals
            .map_or(0, |residuals| residuals.basis.columns());
        let count = if pencil.is_white {
            covariates
        } else {
            2 * covariates
        };
        for k in 0..count {
            let mut pivot = corner[triangle(k) + k];
            if pencil.is_white {
                ln_determinant.multiply(pivot / pencil.top.sigma.at(0, 0));
            } else {
                let sign = if k < covariates { 1.0 } else { -1.0 };
                ln_determinant.multiply(1.0 + sign * t * pivot);
                pivot += sign / t;
            }
            let column = memory::collect((k + 1..size).map(|i| corner[triangle(i) + k]));
            for (i, entry) in (k + 1..).zip(&column) {
                let (row, multiplier) = (&mut corner[triangle(i)..][k + 1..=i], entry / pivot);
                row.iter_mut()
                    .zip(&column)
                    .for_each(|(x, y)| *x -= multiplier * y);
            }
            poll();
        }
        let response = corner.last().filter(|_| count < size).map(|last| t * last);
        Parts {
            ln_determinant,
            response: response.unwrap_or_default(),
        }
    }

    /// Without the half turns.
    fn folded(&self, t: Complex64, parts: &Parts) -> Complex64 {
        0.5 * (t * (self.constant + parts.response) - parts.ln_determinant.folded)
    }
}

impl Transform for Generating<'_> {
    fn at(&self, ts: &[Complex64]) -> Vec<Complex64> {
        let shifts: Vec<Shift> = ts.iter().map(|&t| Shift { t, nudge: 0.0 }).collect();
        let value = |(&t, parts): (&Complex64, Parts)| {
            0.5 * (t * (self.constant + parts.response) - parts.ln_determinant.whole())
        };
        ts.iter().zip(self.parts(&shifts)).map(value).collect()
    }

    /// The elimination is exact for a matrix whose entries are off by a rounding or two. At worst
    /// those all act one way, as if each row's size times that were added to its diagonal entry. A
    /// fourth shift takes the complex step in that direction, and so measures the effect on `K`.
    fn on_axis(&self, ts: [f64; 3]) -> Option<OnAxis> {
        let stepped = |t: f64| Shift {
            t: t * Complex64::new(1.0, COMPLEX_STEP),
            nudge: 0.0,
        };
        let (t, s) = (ts[0], 0.5 * ts[0].abs());
        let nudged = Shift {
            t: t.into(),
            nudge: COMPLEX_STEP * t.abs(),
        };
        let shifts = [stepped(t), stepped(ts[1]), stepped(ts[2]), nudged];
        let parts = self.parts(&shifts);
        let values = [0, 1, 2, 3].map(|k| self.folded(shifts[k].t, &parts[k]));
        let (first, slope) = (&parts[0], |k: usize| values[k].im / COMPLEX_STEP);
        let plain = largest_size(self.plain_corner.values().last().copied().into_iter());
        let gross = s * (self.constant.abs() + first.response.re.abs() + t.abs() * plain)
            + 0.5 * first.ln_determinant.folded.re.abs();
        // The derivative of `t R` is `R^2`, so this is the squared length of the tilted centre.
        let centre_square = (t * first.response.im / COMPLEX_STEP).abs();
        // The basis's error has a rank of two for each column, whatever the rows.
        let rows = self.pencil.rows();
        let error = f64::EPSILON
            * (slope(3).abs() + 4.0 * gross + 8.0 * self.pencil.plan.border as f64)
            + self.rounding.ln_error(s, rows, 4.0, centre_square);
        let (value, slopes) = (values[0].re, [0, 1, 2].map(slope));
        (first.ln_determinant.half_turns == 0.0 && value.is_finite()).then_some(OnAxis {
            value,
            slopes,
            error,
        })
    }
}
