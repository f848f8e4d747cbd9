//! A symmetric matrix, dense or sparse, usually borrowed from the host.

use std::borrow::Cow;

use faer::MatRef;

use super::dense::MAX_DENSE_ROWS;
use super::dense::{largest_size, product, Dense};
use super::sparse::Sparse;
use crate::error::{Error, Result};
use crate::runtime::memory;

pub enum Symmetric<'a> {
    /// Column-major, with both triangles.
    Dense {
        rows: usize,
        values: Cow<'a, [f64]>,
    },
    Sparse(Sparse<'a>),
}

impl<'a> Symmetric<'a> {
    pub fn dense(rows: usize, values: &'a [f64]) -> Result<Self> {
        if rows.checked_mul(rows) != Some(values.len()) {
            return Err(Error::Invalid(
                "`form` holds a matrix that is not square.".into(),
            ));
        }
        let values = values.into();
        Ok(Self::Dense { rows, values })
    }

    pub fn rows(&self) -> usize {
        match self {
            Self::Dense { rows, .. } => *rows,
            Self::Sparse(sparse) => sparse.rows(),
        }
    }

    /// The stored entries.
    pub(crate) fn values(&self) -> &[f64] {
        match self {
            Self::Dense { values, .. } => values,
            Self::Sparse(sparse) => &sparse.values,
        }
    }

    pub(crate) fn is_diagonal(&self) -> bool {
        let off = |j: usize| move |(i, value): (usize, f64)| i != j && value != 0.0;
        !(0..self.rows()).any(|j| match self {
            Self::Dense { rows, values } => {
                (values[j * rows..][..*rows].iter().copied().enumerate()).any(off(j))
            }
            Self::Sparse(sparse) => sparse.entries(j).any(off(j)),
        })
    }

    pub(crate) fn diagonal(&self) -> Vec<f64> {
        memory::collect((0..self.rows()).map(|j| match self {
            Self::Dense { rows, values } => values[j * rows + j],
            Self::Sparse(sparse) => sparse.at(j, j),
        }))
    }

    /// The size of the terms from which each diagonal entry was computed, which sets its rounding.
    pub(crate) fn gross_diagonal(&self) -> Vec<f64> {
        memory::collect(self.diagonal().into_iter().map(f64::abs))
    }

    /// Whether it is positive semi-definite by construction.
    pub(crate) fn is_gram(&self) -> bool {
        false
    }

    /// `L'AL` and `L'vector`, if this is known as `L L'` with fewer columns in `L` than rows.
    pub(crate) fn on_smaller_side(
        &self,
        _a: Option<&Symmetric>,
        _vector: Option<&Dense>,
        _threads: usize,
    ) -> Option<Result<(Dense, Option<Dense>)>> {
        None
    }

    pub(crate) fn largest_entry(&self) -> f64 {
        largest_size(self.values().iter().copied())
    }

    pub(crate) fn divided_by(mut self, divisor: f64) -> Self {
        if divisor != 1.0 {
            let (Self::Dense { values, .. } | Self::Sparse(Sparse { values, .. })) = &mut self;
            *values = memory::collect(values.iter().map(|value| value / divisor)).into();
        }
        self
    }

    pub(crate) fn dense_view(&self) -> Option<MatRef<'_, f64>> {
        match self {
            Self::Dense { rows, values } => {
                Some(MatRef::from_column_major_slice(values, *rows, *rows))
            }
            Self::Sparse(_) => None,
        }
    }

    pub(crate) fn times(&self, block: &Dense, threads: usize) -> Dense {
        self.times_view(block.view(), threads)
    }

    pub(crate) fn times_view(&self, block: MatRef<f64>, threads: usize) -> Dense {
        match self {
            Self::Dense { rows, values } => product(
                MatRef::from_column_major_slice(values, *rows, *rows),
                block,
                threads,
            ),
            Self::Sparse(sparse) => sparse.times(block),
        }
    }

    pub(crate) fn to_dense(&self, _threads: usize) -> Result<Dense> {
        match self {
            Self::Dense { rows, values } => {
                Ok(Dense::from_fn(*rows, *rows, |i, j| values[j * rows + i]))
            }
            Self::Sparse(sparse) if sparse.rows() <= MAX_DENSE_ROWS => Ok(sparse.to_dense()),
            Self::Sparse(sparse) => Err(Error::Invalid(format!(
                "`Sigma` has {} rows, and at most {MAX_DENSE_ROWS} can be decomposed. \
                 Use method = \"leading\" or a moment method, which keep it sparse.",
                sparse.rows()
            ))),
        }
    }
}
