//! The exact distribution of a matrix form: from its determinant while that is the cheaper way and
//! accurate, and otherwise from its eigenvalues.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::OnceLock;

use super::form::MatrixForm;
use super::reduced::{Decomposed, Reduced};
use crate::distribution::table::Table;
use crate::distribution::{Distribution, Extent, Quantile, Side, Tail};
use crate::error::{Doubt, Reservation, Result};
use crate::exact::{Determinant, Exact};
use crate::form::ChisqSum;

/// The eigenvalues cost about as much as one determinant for each this many rows: at that count the
/// determinants took 1.2 to 1.3 times as long, in CPU time at 48, 200 and 600 rows ...
const ROWS_PER_POINT: usize = 4;
/// ... and from this many points on, they allow a table.
const MOST_POINTS: usize = 1000;

pub(crate) struct ExactLaw<'a> {
    /// The form, if there is one, and the threads for a second look at it.
    source: Option<(&'a MatrixForm<'a>, usize)>,
    reduced: Option<(Reduced, Determinant)>,
    weights: OnceLock<Option<ChisqSum>>,
    /// Set before any tail is asked for, so that no result depends on the order of the others.
    prefers_weights: AtomicBool,
    tol: f64,
}

/// A matrix of nothing but noise has none to speak of: its weights show that the form is constant.
fn has_determinant(Reduced { matrix, noise, .. }: &Reduced) -> bool {
    let mut entries = matrix.diagonal.iter().chain(&matrix.beside);
    matrix.diagonal.len() >= ROWS_PER_POINT && entries.any(|entry| entry.abs() > *noise)
}

impl<'a> ExactLaw<'a> {
    pub(crate) fn new(form: &'a MatrixForm<'a>, tol: f64, threads: usize) -> Result<Self> {
        Self::of(form.decomposed(threads)?, Some((form, threads)), tol)
    }

    pub(super) fn of(
        decomposed: Decomposed,
        source: Option<(&'a MatrixForm<'a>, usize)>,
        tol: f64,
    ) -> Result<Self> {
        let determinant = match &decomposed {
            Decomposed::Reduced(reduced) if has_determinant(reduced) => reduced.determinant(),
            _ => None,
        };
        let (reduced, weights) = match (decomposed, determinant) {
            (Decomposed::Reduced(reduced), Some(determinant)) => {
                (Some((reduced, determinant)), OnceLock::new())
            }
            (decomposed, _) => (None, Some(with_end(source, decomposed.spectrum()?)?).into()),
        };
        Ok(Self {
            source,
            reduced,
            weights,
            prefers_weights: AtomicBool::new(false),
            tol,
        })
    }

    /// The weights, if they have been found by now, as they have wherever no determinant serves.
    pub(crate) fn known_weights(&self) -> Option<&ChisqSum> {
        self.weights.get()?.as_ref()
    }

    fn by_weights(&self) -> Option<Exact<'_>> {
        let weights = self
            .weights
            .get_or_init(|| with_end(self.source, self.reduced.as_ref()?.0.spectrum().ok()?).ok());
        Some(Exact {
            form: weights.as_ref()?,
            tol: self.tol,
        })
    }

    fn by_determinant(&self, q: f64) -> Option<Tail> {
        let (reduced, determinant) = self.reduced.as_ref()?;
        let q = q / reduced.scale;
        let is_inside = q > reduced.rounding.floor;
        (is_inside && !self.prefers_weights.load(Ordering::Relaxed))
            .then(|| determinant.tail(q, self.tol))?
    }
}

fn with_end(source: Option<(&MatrixForm, usize)>, sum: ChisqSum) -> Result<ChisqSum> {
    match source {
        Some((form, threads)) => form.with_end(sum, threads),
        None => Ok(sum),
    }
}

impl Distribution for ExactLaw<'_> {
    fn tail(&self, q: f64) -> Tail {
        (self.by_determinant(q))
            .or_else(|| Some(self.by_weights()?.tail(q)))
            .unwrap_or(Tail::failed(Doubt::NoEigenvalues))
    }

    fn expect_many_tails(&self) {
        self.prefers_weights.store(true, Ordering::Relaxed);
    }

    fn extent(&self) -> Extent {
        let unknown = Extent {
            support: (f64::NEG_INFINITY, f64::INFINITY),
            centre: 0.0,
            spread: 1.0,
        };
        self.by_weights().map_or(unknown, |law| law.extent())
    }

    fn as_sum(&self, _: f64) -> Option<&ChisqSum> {
        Some(self.by_weights()?.form)
    }

    fn end(&self, side: Side) -> Quantile {
        let unknown = (f64::NAN, Some(Doubt::NoEigenvalues.with_error(f64::NAN)));
        self.by_weights().map_or(unknown, |law| law.end(side))
    }

    fn caveat(&self) -> Option<Reservation> {
        match &self.reduced {
            Some((reduced, _)) => reduced.caveat,
            None => self.weights.get()?.as_ref()?.caveat(),
        }
    }

    fn tabulated(&self, qs: &[f64], threads: usize) -> Option<Table> {
        let rows = self
            .reduced
            .as_ref()
            .map_or(0, |(reduced, _)| reduced.matrix.diagonal.len());
        if qs.len() <= (rows / ROWS_PER_POINT).min(MOST_POINTS) {
            return None;
        }
        self.expect_many_tails();
        self.by_weights()?.tabulated(qs, threads)
    }
}
