//! A symmetric matrix, dense or sparse, usually borrowed from the host.

use std::borrow::Cow;

use faer::MatRef;

use super::dense::MAX_DENSE_ROWS;
use super::dense::{for_transposed_pieces, largest_size, poll_column, product, Dense};
use super::sparse::Sparse;
use crate::error::{Error, Result};
use crate::runtime::memory;
use crate::simd::{dispatch, Simd, WithSimd};

pub enum Symmetric<'a> {
    /// Column-major, with both triangles.
    Dense {
        rows: usize,
        values: Cow<'a, [f64]>,
    },
    Sparse(Sparse<'a>),
}

/// What one pass over a matrix finds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Inspection {
    /// The largest `|m_ij - m_ji|` over the largest `|m_ij|`; NaN if an entry is not finite.
    pub asymmetry: f64,
    pub is_diagonal: bool,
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

    pub fn inspect(&self) -> Inspection {
        let (largest, gap) = match self {
            Self::Dense { rows, values } => dispatch(DenseExtremes(*rows, values)),
            Self::Sparse(sparse) => {
                let gaps = (0..sparse.rows()).flat_map(|j| {
                    poll_column(j);
                    sparse.entries(j).map(move |(i, x)| x - sparse.at(j, i))
                });
                (self.largest_entry(), largest_size(gaps))
            }
        };
        let finite = largest.is_finite() && gap.is_finite();
        Inspection {
            asymmetry: if finite {
                gap / largest.max(f64::MIN_POSITIVE)
            } else {
                f64::NAN
            },
            is_diagonal: self.is_diagonal(),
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

    pub(crate) fn to_dense(&self) -> Result<Dense> {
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

/// The largest entry and the largest difference across the diagonal.
struct DenseExtremes<'a>(usize, &'a [f64]);

impl WithSimd for DenseExtremes<'_> {
    type Output = (f64, f64);

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> (f64, f64) {
        let (mut largest, mut gap) = (0.0, 0.0);
        for_transposed_pieces(
            self.0,
            (self.1, self.1),
            true,
            #[inline(always)]
            |column, row| {
                let gaps = largest_size(column.iter().zip(row).map(|(a, b)| a - b));
                let sizes = largest_size(column.iter().copied());
                gap = largest_size([gap, gaps].into_iter());
                largest = largest_size([largest, sizes].into_iter());
            },
        );
        (largest, gap)
    }
}
