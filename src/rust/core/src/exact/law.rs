//! The exact method as a distribution, with tables for many points.

use super::point::{density, tail};
use crate::distribution::table::{Table, MAGNIFICATION};
use crate::distribution::{Distribution, Extent, LogValue, Side, Tail};
use crate::form::ChisqSum;

/// A form with the accuracy to evaluate it to.
pub struct Exact<'a> {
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

    fn caveat(&self) -> Option<&str> {
        self.form.caveat()
    }

    fn tabulated(&self, qs: &[f64], threads: usize) -> Option<Table> {
        tail_table(self.form, qs, self.tol, threads)
    }
}

fn tail_table(form: &ChisqSum, qs: &[f64], tol: f64, threads: usize) -> Option<Table> {
    let function = |q: f64, side: Option<Side>| {
        let tail = tail(form, q, tol / (2.0 * MAGNIFICATION));
        let side = side.unwrap_or(tail.side);
        let (ln, error) = (tail.ln(side), tail.rel_error(side));
        // The other tail is derived from this one, and would lose digits if it were small.
        let error = error.max(error / -ln.exp_m1() * ln.exp());
        let usable = ln < -0.1;
        let ln = if usable { ln } else { f64::NAN };
        (side, LogValue::judged(ln, error, tol))
    };
    Table::new(&function, form.shift(), qs, tol, threads)
}

pub(crate) fn density_table(
    form: &ChisqSum,
    xs: &[f64],
    tol: f64,
    threads: usize,
) -> Option<Table> {
    let function = |x, _| (Side::Upper, density(form, x, tol / (2.0 * MAGNIFICATION)));
    Table::new(&function, form.shift(), xs, tol, threads)
}
