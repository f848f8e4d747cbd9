//! The parts of `a top - b bottom + offset`, in the symbols of `generating.rs`.

use std::borrow::Cow;
use std::f64::consts::FRAC_1_SQRT_2;

use super::pencil::SparsePencil;
use crate::form::{DoubleDouble, Rounding, MEASURED_MARGIN};
use crate::matrix::forms::centre::last_bit;
use crate::matrix::forms::form::MatrixForm;
use crate::matrix::storage::dense::{add_product, dot, poll_column, product, Dense};
use crate::matrix::storage::sparse::Sparse;
use crate::runtime::memory;

/// The sparse matrix and the diagonal one: Sigma and `D`, in one order or the other.
pub(super) fn combined<'a>(pencil: &'a SparsePencil, (a, b): (f64, f64)) -> (Sparse<'a>, Vec<f64>) {
    let weights_below = pencil.bottom.and_then(|bottom| bottom.a.as_ref());
    let entry = |above: f64, i: usize, j: usize| {
        weights_below.map_or(a * above, |below| below.at(i, j).mul_add(-b, a * above))
    };
    let mut sparse = pencil.pattern.borrowed();
    if pencil.holds_sigma {
        let mut diagonal = pencil.top.a_diagonal();
        (diagonal.iter_mut().enumerate()).for_each(|(j, x)| *x = entry(*x, j, j));
        return (sparse, diagonal);
    }
    let mut values = memory::with_capacity(sparse.values.len());
    for j in 0..sparse.rows() {
        poll_column(j);
        values.extend(sparse.entries(j).map(|(i, x)| entry(x, i, j)));
    }
    sparse.values = values.into();
    (sparse, pencil.top.sigma.diagonal())
}

/// `c` and `g`, with the rounding of the whole form.
pub(super) struct Centred {
    pub constant: f64,
    /// Projected off the covariates. `None` with neither a mean nor a linear term.
    pub gradient: Option<Dense>,
    pub rounding: Rounding,
}

impl Centred {
    pub(super) fn new(pencil: &SparsePencil, (a, b): (f64, f64), offset: DoubleDouble) -> Self {
        let top = pencil.top;
        let mut rounding = (pencil.roundings[0].times(a)).plus(b.abs(), &pencil.roundings[1]);
        let mut gradient =
            (top.mu.is_some() || top.linear.is_some()).then(|| Dense::zeros(pencil.rows(), 1));
        let (mut constant, mut gross) = (offset, 0.0);
        let sd = top.sigma.largest_entry().sqrt();
        for (form, factor) in [(Some(top), a), (pencil.bottom, -b)] {
            let Some(centre) = form.map(MatrixForm::centre) else {
                continue;
            };
            let own = centre.gradient.as_ref().map_or(&[][..], Dense::values);
            let sums = gradient.iter_mut().flat_map(Dense::values_mut);
            sums.zip(own).for_each(|(sum, x)| *sum += factor * x);
            constant = constant.plus(centre.constant.times(factor));
            gross += (factor * centre.constant.high).abs();
            let lost = dot(&centre.lost_gradient, &centre.lost_gradient).sqrt();
            rounding.vector += factor.abs() * sd * (lost + f64::EPSILON * dot(own, own).sqrt());
            rounding.constant += factor.abs() * MEASURED_MARGIN * centre.lost_constant;
            rounding.last_bit += factor.abs() * centre.last_bit;
        }
        rounding.last_bit += last_bit(gross, constant.high - offset.high);
        if let Some((gradient, residuals)) = gradient.as_mut().zip(pencil.residuals) {
            *gradient = residuals.of(gradient.values());
        }
        Self {
            constant: constant.high,
            gradient,
            rounding,
        }
    }
}

/// `W`. For white noise it is the basis `U`. Otherwise `M D M = D - U V' - V U'` with
/// `V = D U - U (U'D U) / 2`, and that is `D - P P' + N N'` for `W = [P N]`, the sum and the difference
/// of `U` and `V` over `sqrt(2)`, once those are brought to one size.
pub(super) fn covariate_columns<'a>(
    pencil: &SparsePencil<'a>,
    sparse: &Sparse,
    diagonal: &[f64],
) -> Cow<'a, Dense> {
    let Some(basis) = pencil.residuals.map(|residuals| &residuals.basis) else {
        return Cow::Owned(Dense::zeros(pencil.rows(), 0));
    };
    if pencil.is_white {
        return Cow::Borrowed(basis);
    }
    let mut image = basis.clone();
    match pencil.holds_sigma {
        true => image.scale_rows(diagonal),
        false => image = sparse.times(basis.view(), 1),
    }
    let inner = product(basis.view().transpose(), image.view(), 1);
    add_product(image.view_mut(), basis.view(), inner.view(), -0.5, 1);
    let count = basis.columns();
    let length = |k: usize| dot(image.col(k), image.col(k)).sqrt();
    let balances = memory::collect((0..count).map(|k| length(k).sqrt().max(1e-100)));
    Cow::Owned(Dense::from_fn(pencil.rows(), 2 * count, |i, j| {
        let (k, sign) = (j % count, if j < count { 1.0 } else { -1.0 });
        FRAC_1_SQRT_2 * (basis[(i, k)] * balances[k] + sign * image[(i, k)] / balances[k])
    }))
}
