//! A form in independent standard normals.
//!
//! With `X = mu + L Z`, it is `Z'MZ + 2 b'Z + c`, where `M = L'AL`, `b = L'g`, and `g` and `c` are
//! the gradient and the value at the mean.

use super::congruence::{norm_in_units, product_rounding, transposed_times, Congruent};
use super::form::MatrixForm;
use super::reduced::Reduced;
use super::root::Root;
use crate::error::Result;
use crate::form::{DoubleDouble, Layout, Rounding};
use crate::matrix::storage::dense::{dot, Dense};

pub(crate) struct Whitened<'a> {
    pub square: Congruent<'a>,
    pub linear: Option<Dense>,
    pub constant: DoubleDouble,
    /// The errors of `linear` and `constant`.
    pub linear_error: f64,
    pub constant_error: f64,
    /// As in [`Reduced`].
    pub is_anchored: bool,
}

impl<'a> Whitened<'a> {
    pub(crate) fn new(form: &'a MatrixForm<'a>, root: &Root, threads: usize) -> Result<Self> {
        let square = Congruent::new(root, form.a.as_ref(), threads)?;
        let linear = form
            .centre()
            .gradient
            .as_ref()
            .map(|g| transposed_times(root, g));
        let mut whitened = Self::of_parts(form, square, linear, &root.units);
        whitened.is_anchored |= form.linear.is_none() && root.has_full_rank();
        Ok(whitened)
    }

    /// `None` unless Sigma is known as `L L'` with fewer columns in `L` than rows.
    pub(crate) fn on_smaller_side(form: &MatrixForm, threads: usize) -> Option<Result<Self>> {
        let (a, gradient) = (form.a.as_ref(), form.centre().gradient.as_ref());
        Some(
            form.sigma
                .on_smaller_side(a, gradient, threads)?
                .map(|(square, linear)| {
                    let mut units = form.sigma.gross_diagonal();
                    units.iter_mut().for_each(|unit| *unit = unit.sqrt());
                    let error = norm_in_units(a, &units) * product_rounding(units.len())
                        + form.cancelled_variance();
                    Self::of_parts(form, Congruent::of(square, error), linear, &units)
                }),
        )
    }

    fn of_parts(
        form: &MatrixForm,
        square: Congruent<'a>,
        linear: Option<Dense>,
        units: &[f64],
    ) -> Self {
        let centre = form.centre();
        let length = |vector: &[f64]| {
            vector
                .iter()
                .zip(units)
                .fold(0f64, |sum, (x, unit)| sum + (x * unit).powi(2))
                .sqrt()
        };
        let mut linear_error = length(&centre.lost_gradient);
        if let Some((gradient, linear)) = centre.gradient.as_ref().zip(linear.as_ref()) {
            // Sigma's rounding moves |b|^2 by epsilon times this squared, however small b is.
            let (gross, net) = (
                length(gradient.values()),
                dot(linear.values(), linear.values()).sqrt(),
            );
            linear_error += f64::EPSILON
                * gross
                * (gross / net.max(f64::MIN_POSITIVE)).clamp(1.0, f64::EPSILON.powf(-0.5));
        }
        Self {
            square,
            linear,
            constant: centre.constant,
            linear_error,
            constant_error: centre.lost_constant,
            is_anchored: centre.gradient.is_none() && centre.constant.high == 0.0,
        }
    }

    pub(crate) fn reduced(&self, threads: usize) -> Reduced {
        let rounding = Rounding {
            matrix: self.square.error,
            vector: self.linear_error,
            constant: self.constant_error,
            ..Rounding::none(Layout::Polynomial)
        };
        let linear = self.linear.as_ref().map(Dense::values);
        let mut reduced = Reduced::new(self.square.view(), None, linear, rounding, threads);
        (reduced.constant, reduced.is_anchored) = (self.constant, self.is_anchored);
        reduced
    }
}
