//! The exact method as a distribution, with tables for many points.

use super::point::{density, tail};
use crate::distribution::table::{Table, MAGNIFICATION};
use crate::distribution::{Distribution, Extent, LogValue, PointMass, Quantile, Side, Tail};
use crate::error::{Doubt, Reservation};
use crate::form::ChisqSum;

/// A form with the accuracy to evaluate it to.
pub(crate) struct Exact<'a> {
    pub form: &'a ChisqSum,
    pub tol: f64,
}

impl Distribution for Exact<'_> {
    fn tail(&self, q: f64) -> Tail {
        tail(self.form, q, self.tol)
    }

    fn extent(&self) -> Extent {
        let mut extent = Extent::of(self.form);
        if let Some(rounding) = self.form.rounding() {
            let (low, high) = extent.support;
            extent.support = (low.max(rounding.floor), high.min(rounding.ceiling));
        }
        extent
    }

    fn as_sum(&self, _: f64) -> Option<&ChisqSum> {
        Some(self.form)
    }

    fn end(&self, side: Side) -> Quantile {
        let (low, high) = self.extent().support;
        // If every weight was taken as zero, this one point stands for all the quantiles.
        let is_lost = low == high && self.form.rounding().is_some_and(|of| of.matrix > 0.0);
        let doubt = is_lost.then(|| Doubt::Rounded.with_error(f64::INFINITY));
        (if side == Side::Lower { low } else { high }, doubt)
    }

    fn caveat(&self) -> Option<Reservation> {
        self.form.caveat()
    }

    fn tabulated(&self, qs: &[f64], threads: usize) -> Option<Table> {
        let Self { form, tol } = *self;
        Table::of_tails(|q, tol| tail(form, q, tol), form.shift(), qs, tol, threads)
    }
}

/// A form's densities, each in the place of an upper tail, so that they are answered as tails are.
pub(crate) struct Densities<'a>(pub Exact<'a>);

impl Distribution for Densities<'_> {
    fn tail(&self, x: f64) -> Tail {
        let x = PointMass::of(self.0.form).map_or(x, |constant| constant.nearest(x));
        let LogValue { ln, error, problem } = density(self.0.form, x, self.0.tol);
        Tail {
            problem,
            ..Tail::new(Side::Upper, ln, error)
        }
    }

    fn extent(&self) -> Extent {
        self.0.extent()
    }

    fn caveat(&self) -> Option<Reservation> {
        self.0.caveat()
    }

    fn tabulated(&self, xs: &[f64], threads: usize) -> Option<Table> {
        let Exact { form, tol } = self.0;
        let function = |x, _| (Side::Upper, density(form, x, tol / (2.0 * MAGNIFICATION)));
        Table::new(&function, form.shift(), xs, tol, threads)
    }
}
