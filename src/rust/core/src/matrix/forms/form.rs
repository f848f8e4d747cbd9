//! A validated quadratic form in correlated normal variables.

use std::sync::OnceLock;

use super::centre::Centre;
use super::definiteness::require_variances;
use crate::error::{require, Argument, Fault, Result, Rule};
use crate::form::{power_of_two_near, DoubleDouble, Layout, Rounding};
use crate::matrix::storage::dense::Dense;
use crate::matrix::storage::symmetric::Symmetric;
use crate::runtime::memory;

/// `Q = X'AX + linear'X + shift` with `X ~ N(mu, Sigma)`. The fields describe `Q / scale`.
pub(crate) struct MatrixForm<'a> {
    pub(crate) sigma: Symmetric<'a>,
    /// `None` is the identity.
    pub(crate) a: Option<Symmetric<'a>>,
    /// `None` is zero.
    pub(crate) mu: Option<Dense>,
    /// `None` is zero.
    pub(crate) linear: Option<Dense>,
    pub(crate) shift: f64,
    pub(crate) scale: f64,
    /// The unit in which X is measured.
    pub(super) sd_scale: f64,
    centre: OnceLock<Centre>,
    /// Kept by `cubes_of_groups`, whose search may read a whole triangle.
    pub(super) group_cubes: OnceLock<Option<f64>>,
    /// Kept by `standardised`, so that the exact method need not repeat its products.
    pub(super) standard: OnceLock<Option<Box<Standard>>>,
    /// What was lost on the way from another form to this one.
    pub(crate) inherited: Rounding,
}

/// A form in independent standard normals, and what it does not hold of the form that it came from.
pub(super) struct Standard {
    pub form: MatrixForm<'static>,
    /// The other's value at its mean, without its shift.
    pub constant: DoubleDouble,
    pub is_anchored: bool,
}

impl<'a> MatrixForm<'a> {
    /// The matrices must be tidy, as `intake` leaves them.
    pub(crate) fn new(
        sigma: Symmetric<'a>,
        a: Option<Symmetric<'a>>,
        mu: Option<&[f64]>,
    ) -> Result<Self> {
        let rows = sigma.rows();
        require_rows(Argument::A, a.as_ref().map(Symmetric::rows), rows)?;
        require_one_each(Argument::Mu, mu, rows)?;
        let variances = sigma.diagonal();
        let largest = variances.iter().fold(0f64, |a, b| a.max(b.abs()));
        require_variances(&sigma, &variances, a.as_ref())?;

        // An even power of two, so that mu scales exactly too.
        let sd_scale = scale_if_extreme(largest.sqrt(), 15);
        let a_scale = scale_if_extreme(a.as_ref().map_or(1.0, Symmetric::largest_entry), 30);
        let scale = sd_scale * sd_scale * a_scale;
        if !scale.is_normal() {
            return Err(Argument::Sigma.has(Fault::OutOfRange));
        }
        let mu = mu.filter(|mu| mu.iter().any(|&mean| mean != 0.0));
        let squares = mu
            .unwrap_or_default()
            .iter()
            .map(|m| (m / sd_scale).powi(2));
        if !squares.sum::<f64>().is_finite() {
            return Err(Argument::Mu.has(Fault::OutOfRange));
        }
        Ok(Self {
            sigma: sigma.divided_by(sd_scale * sd_scale),
            a: a.map(|a| a.divided_by(a_scale)),
            mu: mu.map(|mu| Dense::column(memory::collect(mu.iter().map(|m| m / sd_scale)))),
            linear: None,
            shift: 0.0,
            sd_scale,
            centre: OnceLock::new(),
            group_cubes: OnceLock::new(),
            standard: OnceLock::new(),
            inherited: Rounding::none(Layout::Polynomial),
            scale,
        })
    }

    /// `Z'AZ + linear'Z` and the value of `self` at its mean, for standard normals and in the same units.
    pub(super) fn with_standard_normals(
        &self,
        a: Symmetric<'static>,
        linear: Option<Dense>,
        inherited: Rounding,
    ) -> Result<MatrixForm<'static>> {
        let identity = Symmetric::of_diagonal(&memory::filled(a.rows(), 1.0))?;
        Ok(MatrixForm {
            a: Some(a),
            linear,
            shift: self.constant(),
            scale: self.scale,
            inherited,
            ..MatrixForm::new(identity, None, None)?
        })
    }

    /// Adds `linear'X + shift`.
    pub(crate) fn with_linear(mut self, linear: Option<&[f64]>, shift: f64) -> Result<Self> {
        require_one_each(Argument::Linear, linear, self.sigma.rows())?;
        require(Argument::Shift, &[shift], Rule::Finite)?;
        let linear = linear.filter(|linear| linear.iter().any(|&x| x != 0.0));
        let unit = self.scale / self.sd_scale;
        self.linear = linear.map(|l| Dense::column(memory::collect(l.iter().map(|x| x / unit))));
        self.shift = shift / self.scale;
        let parts = self.linear.iter().flat_map(Dense::values);
        if !parts
            .fold(self.shift, |size, x| size.abs() + x * x)
            .is_finite()
        {
            let argument = [Argument::Shift, Argument::Linear][usize::from(self.shift.is_finite())];
            return Err(argument.has(Fault::OutOfRange));
        }
        Ok(self)
    }

    pub(crate) fn is_diagonal(&self) -> bool {
        self.sigma.is_diagonal() && self.a.as_ref().is_none_or(Symmetric::is_diagonal)
    }

    pub(super) fn centre(&self) -> &Centre {
        (self.centre)
            .get_or_init(|| Centre::new(self.a.as_ref(), self.mu.as_ref(), self.linear.as_ref()))
    }

    /// `g = A mu + linear / 2`, or `None` for zero. About its mean, `Q = Y'AY + 2 g'Y + constant`.
    pub(crate) fn gradient(&self) -> Option<Dense> {
        self.centre().gradient.clone()
    }

    /// The value of Q at `X = mu`.
    pub(crate) fn constant(&self) -> f64 {
        self.centre().constant.plus(self.shift.into()).high
    }

    pub(crate) fn a_diagonal(&self) -> Vec<f64> {
        let ones = || memory::filled(self.sigma.rows(), 1.0);
        self.a.as_ref().map_or_else(ones, Symmetric::diagonal)
    }

    /// The rounding in a Sigma whose variances are differences of larger numbers, as weighted.
    pub(super) fn cancelled_variance(&self) -> f64 {
        if !self.sigma.is_gram() {
            return 0.0;
        }
        let mut weights = self.a_diagonal();
        let gross = self
            .sigma
            .gross_diagonal()
            .into_iter()
            .zip(self.sigma.diagonal());
        for (weight, (gross, net)) in weights.iter_mut().zip(gross) {
            *weight = weight.abs() * (gross - net.abs()).max(0.0);
        }
        let (largest, sum) = weights
            .iter()
            .fold((0f64, 0.0), |(most, sum), &x| (most.max(x), sum + x));
        2.0 * f64::EPSILON * largest.sqrt() * f64::sqrt(sum)
    }

    /// The square roots of A's diagonal, if A is diagonal and not negative, as SKAT's weights are.
    /// Then `A Sigma` is similar to a symmetric matrix that costs no product.
    pub(crate) fn a_roots(&self) -> Option<Vec<f64>> {
        self.a.as_ref()?.diagonal_roots()
    }

    pub(crate) fn times_a(&self, block: Dense) -> Dense {
        match &self.a {
            Some(a) => a.times(&block, 1),
            None => block,
        }
    }
}

/// Refuses a size, if there is one, that is not the number of rows of Sigma.
pub(crate) fn require_rows(argument: Argument, size: Option<usize>, expected: usize) -> Result<()> {
    let of = Argument::Sigma;
    let misfit = size.filter(|&found| found != expected);
    misfit.map_or(Ok(()), |found| {
        Err(argument.has(Fault::Size {
            found,
            expected,
            of,
        }))
    })
}

pub(crate) fn require_one_each(
    argument: Argument,
    values: Option<&[f64]>,
    rows: usize,
) -> Result<()> {
    require_rows(argument, values.map(<[f64]>::len), rows)?;
    require(argument, values.unwrap_or_default(), Rule::Finite)
}

/// 1 for a size within `2^bits` of 1, whose powers stay in range without a rescaled copy.
fn scale_if_extreme(size: f64, bits: i32) -> f64 {
    if size.log2().abs() <= f64::from(bits) {
        1.0
    } else {
        power_of_two_near(size)
    }
}
