//! A symmetric matrix, dense, sparse or known by a factor, usually borrowed from the host.

use std::borrow::Cow;

use faer::MatRef;

use super::dense::{divide, largest_size, poll_column, product, Dense, MAX_DENSE_ROWS};
use super::gram::Gram;
use super::sparse::Sparse;
use crate::error::{Argument, Fault, Result};
use crate::runtime::memory;
use crate::simd::{dispatch, Simd, WithSimd};

/// The widths of a block whose product with a dense matrix is quicker transposed.
const NARROW: std::ops::RangeInclusive<usize> = 4..=64;

pub(crate) enum Symmetric<'a> {
    /// Column-major, with both triangles.
    Dense {
        rows: usize,
        values: Cow<'a, [f64]>,
    },
    Sparse(Sparse<'a>),
    Gram(Box<Gram<'a>>),
}

impl<'a> Symmetric<'a> {
    pub(crate) fn dense(rows: usize, values: &'a [f64]) -> Result<Self> {
        if rows.checked_mul(rows) != Some(values.len()) {
            return Err(Argument::Sigma.has(Fault::NotSquare));
        }
        let values = values.into();
        Ok(Self::Dense { rows, values })
    }

    pub(crate) fn of_diagonal(entries: &[f64]) -> Result<Self> {
        Sparse::of_diagonal(entries).map(Self::Sparse)
    }

    pub(crate) fn rows(&self) -> usize {
        match self {
            Self::Dense { rows, .. } => *rows,
            Self::Sparse(sparse) => sparse.rows(),
            Self::Gram(gram) => gram.rows(),
        }
    }

    /// The stored entries. A Gram matrix has only its diagonal, which holds its largest.
    pub(crate) fn values(&self) -> &[f64] {
        match self {
            Self::Dense { values, .. } => values,
            Self::Sparse(sparse) => &sparse.values,
            Self::Gram(gram) => &gram.diagonal,
        }
    }

    pub(crate) fn is_diagonal(&self) -> bool {
        match self {
            // Between one diagonal entry and the next lie `rows` others. The shift drops their sign.
            Self::Dense { rows, values } => (values.get(1..).unwrap_or_default())
                .chunks_exact(rows + 1)
                .all(|run| run[..*rows].iter().fold(0, |any, x| any | x.to_bits()) << 1 == 0),
            Self::Sparse(sparse) => {
                (0..sparse.rows()).all(|j| sparse.entries(j).all(|(i, x)| i == j || x == 0.0))
            }
            Self::Gram(gram) => gram.diagonal.iter().filter(|&&v| v > 0.0).nth(1).is_none(),
        }
    }

    /// A Gram matrix knows only its diagonal entries, so `i` must be `j` for one.
    #[inline]
    pub(crate) fn at(&self, i: usize, j: usize) -> f64 {
        match self {
            Self::Dense { rows, values } => values[j * rows + i],
            Self::Sparse(sparse) => sparse.at(i, j),
            Self::Gram(gram) => gram.diagonal[j],
        }
    }

    pub(crate) fn diagonal(&self) -> Vec<f64> {
        memory::collect((0..self.rows()).map(|j| self.at(j, j)))
    }

    /// The square roots of the diagonal, if the matrix is diagonal and not negative.
    pub(crate) fn diagonal_roots(&self) -> Option<Vec<f64>> {
        let mut roots = self.is_diagonal().then(|| self.diagonal())?;
        roots.iter_mut().for_each(|entry| *entry = entry.sqrt());
        roots.iter().all(|root| !root.is_nan()).then_some(roots)
    }

    /// The rows and the values of a column's stored entries, in order; none for a Gram matrix.
    #[inline]
    pub(crate) fn column(&self, j: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let (dense, (rows, sparse)): (&[f64], (&[i32], &[f64])) = match self {
            Self::Dense { rows, values } => (&values[j * rows..][..*rows], (&[], &[])),
            Self::Sparse(sparse) => (&[], sparse.column(j)),
            Self::Gram(_) => (&[], (&[], &[])),
        };
        let sparse = rows.iter().map(|&i| i as usize).zip(sparse.iter().copied());
        dense.iter().copied().enumerate().chain(sparse)
    }

    /// Calls `visit(row, column, value)` for every stored entry.
    pub(crate) fn for_entries(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for j in 0..self.rows() {
            poll_column(j);
            self.column(j).for_each(|(i, value)| visit(i, j, value));
        }
    }

    /// The size of the terms from which each diagonal entry was computed, which sets its rounding.
    pub(crate) fn gross_diagonal(&self) -> Vec<f64> {
        match self {
            Self::Gram(gram) => gram.gross_diagonal(),
            _ => memory::collect(self.diagonal().into_iter().map(f64::abs)),
        }
    }

    /// Whether it is positive semi-definite by construction.
    pub(crate) fn is_gram(&self) -> bool {
        matches!(self, Self::Gram(_))
    }

    /// `L'AL` and `L'vector`, if this is known as `L L'` with fewer columns in `L` than rows.
    pub(crate) fn on_smaller_side(
        &self,
        a: Option<&Symmetric>,
        vector: Option<&Dense>,
        threads: usize,
    ) -> Option<Result<(Dense, Option<Dense>)>> {
        let gram = match self {
            Self::Gram(gram) if gram.people() < gram.rows() => gram,
            _ => return None,
        };
        Some(require_formable(gram.people()).map(|()| {
            let square = match a {
                Some(a) if !a.is_diagonal() => {
                    gram.between_people(|block| a.times(block, threads), threads)
                }
                _ => gram.weighted_between_people(a.map(Symmetric::diagonal).as_deref(), threads),
            };
            (square, vector.map(|v| gram.on_people(v.view(), 1)))
        }))
    }

    pub(crate) fn largest_entry(&self) -> f64 {
        dispatch(LargestSize(self.values()))
    }

    pub(crate) fn divided_by(mut self, divisor: f64) -> Self {
        match &mut self {
            _ if divisor == 1.0 => {}
            Self::Dense { values, .. } | Self::Sparse(Sparse { values, .. }) => {
                divide(values, divisor)
            }
            Self::Gram(gram) => gram.divide(divisor),
        }
        self
    }

    pub(crate) fn dense_view(&self) -> Option<MatRef<'_, f64>> {
        match self {
            Self::Dense { rows, values } => {
                Some(MatRef::from_column_major_slice(values, *rows, *rows))
            }
            _ => None,
        }
    }

    pub(crate) fn times(&self, block: &Dense, threads: usize) -> Dense {
        self.times_view(block.view(), threads)
    }

    pub(crate) fn times_view(&self, block: MatRef<f64>, threads: usize) -> Dense {
        match self {
            Self::Dense { rows, values } => {
                let matrix = MatRef::from_column_major_slice(values, *rows, *rows);
                if !NARROW.contains(&block.ncols()) {
                    return product(matrix, block, threads);
                }
                // On the right, faer streams the matrix from where it lies and does not pack it.
                let across = Dense::from_fn(block.ncols(), *rows, |i, j| block[(j, i)]);
                let across = product(across.view(), matrix, threads);
                Dense::from_fn(*rows, block.ncols(), |i, j| across.col(i)[j])
            }
            Self::Sparse(sparse) => sparse.times(block, threads),
            Self::Gram(gram) => gram.times(block, threads),
        }
    }

    /// A Gram matrix as a dense one, for the uses that read single entries.
    pub(crate) fn with_entries(self, threads: usize) -> Result<Self> {
        let (Self::Gram(gram), rows) = (&self, self.rows()) else {
            return Ok(self);
        };
        require_formable(rows)?;
        let mut values = memory::zeros(rows * rows);
        gram.fill(&mut values, threads);
        Ok(Self::Dense {
            rows,
            values: values.into(),
        })
    }

    pub(crate) fn to_dense(&self, threads: usize) -> Result<Dense> {
        require_formable(self.rows())?;
        Ok(match self {
            Self::Dense { rows, values } => {
                Dense::from_fn(*rows, *rows, |i, j| values[j * rows + i])
            }
            Self::Sparse(sparse) => sparse.to_dense(),
            Self::Gram(gram) => {
                let mut dense = Dense::zeros(gram.rows(), gram.rows());
                gram.fill(dense.values_mut(), threads);
                dense
            }
        })
    }
}

fn require_formable(rows: usize) -> Result<()> {
    if rows <= MAX_DENSE_ROWS {
        return Ok(());
    }
    let most = MAX_DENSE_ROWS;
    Err(Argument::Sigma.has(Fault::TooManyRows { rows, most }))
}

/// A kernel, since the oldest x86-64 processors cannot compare vectors of 64-bit integers.
struct LargestSize<'a>(&'a [f64]);

impl WithSimd for LargestSize<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> f64 {
        largest_size(self.0.iter().copied())
    }
}
