//! The exact distribution of a matrix form.

use super::form::MatrixForm;
use crate::distribution::table::Table;
use crate::distribution::{Distribution, Extent, Tail};
use crate::error::Result;
use crate::exact::Exact;
use crate::form::ChisqSum;

pub struct ExactLaw {
    sum: ChisqSum,
    tol: f64,
}

impl ExactLaw {
    pub fn new(form: &MatrixForm, tol: f64, threads: usize) -> Result<Self> {
        Ok(Self {
            sum: form.spectrum(threads)?,
            tol,
        })
    }

    fn by_weights(&self) -> Exact<'_> {
        Exact {
            form: &self.sum,
            tol: self.tol,
        }
    }
}

impl Distribution for ExactLaw {
    fn tail(&self, q: f64) -> Tail {
        self.by_weights().tail(q)
    }

    fn extent(&self) -> Extent {
        self.by_weights().extent()
    }

    fn tabulated(&self, qs: &[f64], threads: usize) -> Option<Table> {
        self.by_weights().tabulated(qs, threads)
    }
}
