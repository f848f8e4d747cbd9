//! The distribution of a sparse form or ratio, with the dense route behind it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::OnceLock;

use super::pencil::SparsePencil;
use crate::distribution::table::Table;
use crate::distribution::{allowed_error, Distribution, Extent, Quantile, Side, Tail};
use crate::error::{Argument, Doubt, Fault, Reservation, Result};
use crate::exact::contour::LOOSEST_AIM;
use crate::exact::integrand::Quantity;
use crate::form::ChisqSum;
use crate::matrix::storage::dense::MAX_DENSE_ROWS;
use crate::numerics::roots::solve_increasing;

/// Up to this size the dense route takes under a second, and gets every result that is in doubt.
/// Beyond, it gets those with fewer than six digits.
const QUICKLY_DENSE: usize = 2000;
/// The tails that a search for a quantile takes, and those that a table of a few pieces does.
const TAILS_PER_QUANTILE: f64 = 8.0;
const TAILS_PER_TABLE: f64 = 200.0;

/// Makes the same distribution by dense matrices.
pub(crate) type Fallback<'a> = dyn Fn() -> Result<Box<dyn Distribution + Send + 'a>> + Sync + 'a;

pub(crate) struct SparseLaw<'a> {
    pencil: SparsePencil<'a>,
    /// Densities take the place of upper tails.
    quantity: Quantity,
    tol: f64,
    fallback: &'a Fallback<'a>,
    dense: OnceLock<Option<Box<dyn Distribution + Send + 'a>>>,
    /// Set before any tail is asked for, so that no result depends on the order of the others.
    prefers_dense: AtomicBool,
    extent: OnceLock<Extent>,
}

impl<'a> SparseLaw<'a> {
    pub(crate) fn new(
        pencil: SparsePencil<'a>,
        quantity: Quantity,
        tol: f64,
        fallback: &'a Fallback<'a>,
    ) -> Self {
        Self {
            pencil,
            quantity,
            tol,
            fallback,
            dense: OnceLock::new(),
            prefers_dense: AtomicBool::new(false),
            extent: OnceLock::new(),
        }
    }

    /// `None` if a ratio's denominator is not plainly positive, and the dense route can judge it.
    pub(crate) fn with_denominator_judged(self) -> Result<Option<Self>> {
        match self.pencil.has_sound_denominator() {
            false if self.pencil.rows() > MAX_DENSE_ROWS => {
                Err(Argument::B.has(Fault::NotPositive))
            }
            is_sound => Ok(is_sound.then_some(self)),
        }
    }

    fn dense(&self) -> Option<&(dyn Distribution + Send + 'a)> {
        self.dense.get_or_init(|| (self.fallback)().ok()).as_deref()
    }

    /// A form's eigenvalues serve any number of tails, whereas a ratio takes a reduction for each.
    fn preferred(&self, tails: f64) -> Option<&(dyn Distribution + Send + 'a)> {
        if self.pencil.bottom.is_none() && tails > self.pencil.tails_per_rival {
            self.prefers_dense.store(true, Ordering::Relaxed);
        }
        self.prefers_dense
            .load(Ordering::Relaxed)
            .then(|| self.dense())?
    }

    fn by_elimination(&self, q: f64, tol: f64) -> Tail {
        let found = match (self.quantity, self.pencil.bottom) {
            (Quantity::Tail, _) => return self.pencil.inverted(q, Quantity::Tail, tol),
            (_, Some(_)) => self.pencil.differenced(q, self.extent().spread, tol),
            (_, None) => {
                let found = self.pencil.inverted(q, Quantity::Density, tol);
                Tail {
                    ln_p: found.ln_p - self.pencil.scale().ln(),
                    ..found
                }
            }
        };
        Tail {
            side: Side::Upper,
            ..found
        }
    }
}

impl Distribution for SparseLaw<'_> {
    fn tail(&self, q: f64) -> Tail {
        if let Some(dense) = self.preferred(0.0) {
            return dense.tail(q);
        }
        let tail = self.by_elimination(q, self.tol);
        let has_six_digits = tail.error.is_finite() && tail.error <= allowed_error(tail.ln_p, 1e-6);
        if tail.problem.is_none() || (has_six_digits && self.pencil.rows() > QUICKLY_DENSE) {
            return tail;
        }
        let is_better =
            |dense: &Tail| dense.problem.is_none() || !has_six_digits || dense.error < tail.error;
        self.dense()
            .map(|dense| dense.tail(q))
            .filter(is_better)
            .unwrap_or(tail)
    }

    fn extent(&self) -> Extent {
        *self.extent.get_or_init(|| self.pencil.extent())
    }

    fn tail_for(&self, side: Side, q: f64) -> Tail {
        (self.preferred(0.0)).map_or_else(|| self.tail(q), |dense| dense.tail_for(side, q))
    }

    /// Any number of tails take about as long as a table.
    fn as_sum(&self, tails: f64) -> Option<&ChisqSum> {
        self.preferred(tails.min(TAILS_PER_TABLE))?.as_sum(tails)
    }

    fn over_chi_square(&self, q: f64, ddf: f64, tol: f64) -> Option<Tail> {
        let is_sparse = self.pencil.bottom.is_none() && self.preferred(0.0).is_none();
        is_sparse.then(|| self.pencil.over_chi_square(q, ddf, tol))?
    }

    fn expect_many_tails(&self) {
        if let Some(dense) = self.preferred(TAILS_PER_QUANTILE) {
            dense.expect_many_tails();
        }
    }

    fn end(&self, side: Side) -> Quantile {
        let end = self.pencil.end(side);
        let unknown = (f64::NAN, Some(Doubt::NoEigenvalues.with_error(f64::NAN)));
        end.map_or_else(
            || self.dense().map_or(unknown, |dense| dense.end(side)),
            |end| (end, None),
        )
    }

    /// A large form is nearly normal, so the search runs on `sqrt(-2 ln p)` from the normal quantile.
    fn own_quantile(&self, side: Side, ln_p: f64) -> Option<Quantile> {
        if self.preferred(TAILS_PER_QUANTILE).is_some() || ln_p.is_infinite() {
            return None;
        }
        let (Extent { centre, spread, .. }, aim) = (self.extent(), (-2.0 * ln_p).sqrt());
        let place = |z: f64| centre + side.sign() * z * spread;
        let mut best = (f64::INFINITY, f64::NAN, None);
        let mut miss = |z: f64| {
            let tail = self.by_elimination(place(z), self.tol.min(1e-6));
            let miss = (-2.0 * tail.ln(side)).sqrt() - aim;
            if miss.abs() < best.0 {
                best = (miss.abs(), place(z), tail.problem);
            }
            miss
        };
        // The last digit of q moves it by this much.
        let close = 1e-12 + 2.0 * f64::EPSILON * (aim + centre.abs() / spread);
        solve_increasing(&mut miss, aim - 1.4 / aim, 0.1, (-1e12, 1e12), close, close);
        (best.0 <= 100.0 * close && best.2.is_none()).then_some((best.1, None))
    }

    fn caveat(&self) -> Option<Reservation> {
        self.pencil.caveat
    }

    fn tabulated(&self, qs: &[f64], threads: usize) -> Option<Table> {
        if let Some(dense) = self.preferred((qs.len() as f64).min(TAILS_PER_TABLE)) {
            return dense.tabulated(qs, threads);
        } else if qs.len() == 1 || self.quantity == Quantity::Density {
            return None;
        }
        // Only the end of a sum of squares is known; anywhere else a piece fails its check.
        let Extent {
            support: (low, high),
            centre,
            spread,
        } = self.extent();
        let singular = [low, high].into_iter().find(|end| end.is_finite());
        let tail = |q: f64, tol: f64| self.pencil.inverted(q, Quantity::Tail, tol);
        Table::of_tails(
            tail,
            singular.unwrap_or(centre - 100.0 * spread),
            qs,
            self.tol.min(LOOSEST_AIM),
            threads,
        )
    }
}
