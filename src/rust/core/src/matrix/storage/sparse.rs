//! Matrices in compressed-column form, and sparse vectors to multiply them with.

use std::borrow::Cow;

use faer::MatRef;

use super::dense::{poll_column, Dense};
use super::strips::{add_multiple, in_strips, StripProduct};
use crate::error::{Argument, Fault, Result};
use crate::runtime::memory;

/// Rows increase within each column. A symmetric matrix has both triangles stored.
#[derive(Clone, Debug)]
pub(crate) struct Sparse<'a> {
    rows: usize,
    pub(crate) starts: Cow<'a, [i32]>,
    pub(crate) row_numbers: Cow<'a, [i32]>,
    pub(crate) values: Cow<'a, [f64]>,
}

impl<'a> Sparse<'a> {
    /// A square matrix whose column `j` holds the entries `starts[j]..starts[j + 1]`; rows count
    /// from 0.
    pub(crate) fn new(
        starts: &'a [i32],
        row_numbers: &'a [i32],
        values: &'a [f64],
    ) -> Result<Self> {
        Self::with_rows(starts.len().saturating_sub(1), starts, row_numbers, values)
    }

    pub(crate) fn with_rows(
        rows: usize,
        starts: &'a [i32],
        row_numbers: &'a [i32],
        values: &'a [f64],
    ) -> Result<Self> {
        let rows_increase = |span: &[i32]| {
            let column = &row_numbers[span[0] as usize..span[1] as usize];
            // With no early exit, the comparisons are made several at a time.
            (column.windows(2)).fold(true, |all, pair| all & (pair[0] < pair[1]))
                && (column.last()).is_none_or(|&last| column[0] >= 0 && (last as usize) < rows)
        };
        let sound = starts.first() == Some(&0)
            && starts.is_sorted()
            && starts.last().map(|&end| end as usize) == Some(values.len())
            && row_numbers.len() == values.len()
            && rows <= i32::MAX as usize
            && starts.windows(2).all(rows_increase);
        if !sound {
            return Err(Argument::Sigma.has(Fault::Damaged));
        }
        Ok(Self {
            rows,
            starts: starts.into(),
            row_numbers: row_numbers.into(),
            values: values.into(),
        })
    }

    /// From `visit(j, store)`, which calls `store(i, value)` for increasing `i`.
    pub(crate) fn from_columns(
        rows: usize,
        columns: usize,
        mut visit: impl FnMut(usize, &mut dyn FnMut(usize, f64)),
    ) -> Result<Self> {
        let mut starts = memory::filled(columns + 1, 0);
        let (mut row_numbers, mut values) = (
            memory::with_capacity(columns),
            memory::with_capacity(columns),
        );
        for j in 0..columns {
            poll_column(j);
            visit(j, &mut |i, value| {
                memory::push(&mut row_numbers, i as i32);
                memory::push(&mut values, value);
            });
            let end = i32::try_from(values.len());
            starts[j + 1] = end.map_err(|_| Argument::Sigma.has(Fault::TooManyEntries))?;
        }
        Ok(Self {
            rows,
            starts: starts.into(),
            row_numbers: row_numbers.into(),
            values: values.into(),
        })
    }

    pub(crate) fn of_diagonal(entries: &[f64]) -> Result<Self> {
        let end = i32::try_from(entries.len());
        let end = end.map_err(|_| Argument::Sigma.has(Fault::TooManyEntries))?;
        Ok(Self {
            rows: entries.len(),
            starts: memory::collect((0..end).chain([end])).into(),
            row_numbers: memory::collect(0..end).into(),
            values: memory::collect(entries.iter().copied()).into(),
        })
    }

    pub(crate) fn borrowed(&self) -> Sparse<'_> {
        let (starts, row_numbers, values) = (
            (*self.starts).into(),
            (*self.row_numbers).into(),
            (*self.values).into(),
        );
        Sparse {
            rows: self.rows,
            starts,
            row_numbers,
            values,
        }
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn columns(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    fn span(&self, j: usize) -> std::ops::Range<usize> {
        self.starts[j] as usize..self.starts[j + 1] as usize
    }

    /// The rows and the values of a column's entries.
    #[inline(always)]
    pub(crate) fn column(&self, j: usize) -> (&[i32], &[f64]) {
        (&self.row_numbers[self.span(j)], &self.values[self.span(j)])
    }

    #[inline(always)]
    pub(crate) fn entries(&self, j: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + '_ {
        let (rows, values) = self.column(j);
        rows.iter().map(|&i| i as usize).zip(values.iter().copied())
    }

    #[inline]
    pub(crate) fn at(&self, i: usize, j: usize) -> f64 {
        let (rows, values) = self.column(j);
        rows.binary_search(&(i as i32)).map_or(0.0, |k| values[k])
    }

    /// The values of `diag(factors) self diag(factors)`, in the same memory unless that is borrowed.
    pub(crate) fn into_scaled_values(mut self, factors: &[f64]) -> Vec<f64> {
        let mut values = match std::mem::take(&mut self.values) {
            Cow::Owned(values) => values,
            Cow::Borrowed(values) => memory::collect(values.iter().copied()),
        };
        for (j, factor) in factors.iter().enumerate() {
            poll_column(j);
            let rows = &self.row_numbers[self.span(j)];
            for (value, &i) in values[self.span(j)].iter_mut().zip(rows) {
                *value *= factors[i as usize] * factor;
            }
        }
        values
    }

    /// The transpose's product with a block of columns, which for a symmetric matrix is its own.
    pub(crate) fn times(&self, block: MatRef<f64>, threads: usize) -> Dense {
        in_strips(self, self.columns(), block, threads)
    }

    pub(crate) fn transposed(&self) -> Sparse<'static> {
        let mut starts = memory::filled(self.rows + 2, 0);
        (self.row_numbers.iter()).for_each(|&i| starts[i as usize + 2] += 1);
        (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut row_numbers = memory::filled(self.values.len(), 0);
        let mut values = memory::filled(self.values.len(), 0.0);
        for j in 0..self.columns() {
            poll_column(j);
            for (i, value) in self.entries(j) {
                let place = starts[i + 1] as usize;
                (row_numbers[place], values[place]) = (j as i32, value);
                starts[i + 1] += 1;
            }
        }
        starts.pop();
        Sparse {
            rows: self.columns(),
            starts: starts.into(),
            row_numbers: row_numbers.into(),
            values: values.into(),
        }
    }

    pub(crate) fn to_dense(&self) -> Dense {
        let mut dense = Dense::zeros(self.rows, self.columns());
        for j in 0..self.columns() {
            poll_column(j);
            let column = dense.col_mut(j);
            self.entries(j).for_each(|(i, value)| column[i] = value);
        }
        dense
    }
}

impl StripProduct for Sparse<'_> {
    fn work(&self) -> usize {
        self.values.len()
    }

    #[inline(always)]
    fn multiply<const N: usize>(&self, strip: &[[f64; N]], result: &mut [[f64; N]]) {
        for (j, row) in result.iter_mut().enumerate() {
            poll_column(j);
            let mut sum = [0.0; N];
            for (i, value) in self.entries(j) {
                add_multiple(&mut sum, value, &strip[i]);
            }
            *row = sum;
        }
    }
}

/// A vector that knows where it may be non-zero, so that work on it is in proportion to that.
pub(crate) struct Scattered {
    values: Vec<f64>,
    occupied: Vec<bool>,
    places: Vec<usize>,
}

impl Scattered {
    pub(crate) fn zeros(length: usize) -> Self {
        Self {
            values: memory::filled(length, 0.0),
            occupied: memory::filled(length, false),
            places: memory::with_capacity(length),
        }
    }

    fn clear(&mut self) {
        for i in self.places.drain(..) {
            (self.values[i], self.occupied[i]) = (0.0, false);
        }
    }

    #[inline]
    fn add(&mut self, i: usize, value: f64) {
        if !self.occupied[i] {
            self.occupied[i] = true;
            self.places.push(i);
        }
        self.values[i] += value;
    }

    pub(crate) fn set_to_unit(&mut self, i: usize) {
        self.clear();
        self.add(i, 1.0);
    }

    pub(crate) fn set_to_product(&mut self, matrix: &Sparse, vector: &Self) {
        self.clear();
        for &j in &vector.places {
            let factor = vector.values[j];
            for (i, value) in matrix.entries(j) {
                self.add(i, factor * value);
            }
        }
    }

    pub(crate) fn dot(&self, other: &Self) -> f64 {
        let products = self
            .places
            .iter()
            .map(|&i| self.values[i] * other.values[i]);
        products.sum()
    }
}
