//! The exact distribution of a matrix form: from its determinant while that is the cheaper way and
//! accurate, and otherwise from its eigenvalues.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::OnceLock;

use super::form::MatrixForm;
use super::reduced::{Decomposed, Reduced};
use crate::distribution::table::Table;
use crate::distribution::{Distribution, Extent, Tail};
use crate::error::Result;
use crate::exact::{Determinant, Exact};
use crate::form::ChisqSum;

/// The eigenvalues cost as much as one determinant for each this many rows ...
const ROWS_PER_POINT: usize = 4;
/// ... and from this many points on, they allow a table.
const MOST_POINTS: usize = 1000;

const NO_EIGENVALUES: &str = "the eigenvalues of `Sigma` and `A` could not be found";

pub(crate) struct ExactLaw {
    reduced: Option<(Reduced, Determinant)>,
    weights: OnceLock<Option<ChisqSum>>,
    /// Set before any tail is asked for, so that no result depends on the order of the others.
    prefers_weights: AtomicBool,
    tol: f64,
}

impl ExactLaw {
    pub(crate) fn new(form: &MatrixForm, tol: f64, threads: usize) -> Result<Self> {
        Self::of(form.decomposed(threads)?, tol)
    }

    pub(super) fn of(decomposed: Decomposed, tol: f64) -> Result<Self> {
        let determinant = match &decomposed {
            Decomposed::Reduced(reduced) if reduced.matrix.diagonal.len() >= ROWS_PER_POINT => {
                reduced.determinant()
            }
            _ => None,
        };
        let (reduced, weights) = match (decomposed, determinant) {
            (Decomposed::Reduced(reduced), Some(determinant)) => {
                (Some((reduced, determinant)), OnceLock::new())
            }
            (decomposed, _) => (None, Some(decomposed.spectrum()?).into()),
        };
        Ok(Self {
            reduced,
            weights,
            prefers_weights: AtomicBool::new(false),
            tol,
        })
    }

    fn by_weights(&self) -> Option<Exact<'_>> {
        let weights = self
            .weights
            .get_or_init(|| self.reduced.as_ref()?.0.spectrum().ok());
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

impl Distribution for ExactLaw {
    fn tail(&self, q: f64) -> Tail {
        (self.by_determinant(q))
            .or_else(|| Some(self.by_weights()?.tail(q)))
            .unwrap_or(Tail::failed(NO_EIGENVALUES))
    }

    fn extent(&self) -> Extent {
        self.prefers_weights.store(true, Ordering::Relaxed);
        let unknown = Extent {
            support: (f64::NEG_INFINITY, f64::INFINITY),
            centre: 0.0,
            spread: 1.0,
        };
        self.by_weights().map_or(unknown, |law| law.extent())
    }

    fn caveat(&self) -> Option<&str> {
        match &self.reduced {
            Some((reduced, _)) => reduced.caveat.as_deref(),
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
        self.prefers_weights.store(true, Ordering::Relaxed);
        self.by_weights()?.tabulated(qs, threads)
    }
}
