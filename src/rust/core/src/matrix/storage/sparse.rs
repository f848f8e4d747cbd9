//! Square matrices in compressed-column form, and sparse vectors to multiply them with.

use std::borrow::Cow;

use faer::MatRef;

use super::dense::{poll_column, Dense};
use crate::error::{Error, Result};
use crate::runtime::memory;

/// Both triangles are stored, and rows increase within each column.
pub struct Sparse<'a> {
    starts: &'a [i32],
    row_numbers: &'a [i32],
    pub(crate) values: Cow<'a, [f64]>,
}

impl<'a> Sparse<'a> {
    /// Column `j` holds the entries `starts[j]..starts[j + 1]`; rows count from 0.
    pub fn new(starts: &'a [i32], row_numbers: &'a [i32], values: &'a [f64]) -> Result<Self> {
        let rows = starts.len() as i64 - 1;
        let sound = starts.first() == Some(&0)
            && starts.is_sorted()
            && starts.last().map(|&end| end as usize) == Some(values.len())
            && row_numbers.len() == values.len()
            && row_numbers.iter().all(|&i| (0..rows).contains(&i.into()));
        if !sound {
            return Err(Error::Invalid(
                "`form` holds a damaged sparse matrix.".into(),
            ));
        }
        Ok(Self {
            starts,
            row_numbers,
            values: values.into(),
        })
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    fn span(&self, j: usize) -> std::ops::Range<usize> {
        self.starts[j] as usize..self.starts[j + 1] as usize
    }

    pub fn entries(&self, j: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let rows = self.row_numbers[self.span(j)].iter().map(|&i| i as usize);
        rows.zip(self.values[self.span(j)].iter().copied())
    }

    pub fn at(&self, i: usize, j: usize) -> f64 {
        let found = self.row_numbers[self.span(j)].binary_search(&(i as i32));
        found.map_or(0.0, |k| self.values[self.span(j).start + k])
    }

    /// The product with a block of columns. Being symmetric, the matrix can be read by columns.
    pub fn times(&self, block: MatRef<f64>) -> Dense {
        Dense::from_fn(self.rows(), block.ncols(), |i, j| {
            poll_column(i);
            self.entries(i)
                .map(|(k, value)| value * block[(k, j)])
                .sum()
        })
    }

    pub fn to_dense(&self) -> Dense {
        let mut dense = Dense::zeros(self.rows(), self.rows());
        for j in 0..self.rows() {
            poll_column(j);
            let column = dense.col_mut(j);
            self.entries(j).for_each(|(i, value)| column[i] = value);
        }
        dense
    }
}

/// A vector that knows where it may be non-zero, so that work on it is in proportion to that.
pub struct Scattered {
    values: Vec<f64>,
    occupied: Vec<bool>,
    places: Vec<usize>,
}

impl Scattered {
    pub fn zeros(length: usize) -> Self {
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

    pub fn set_to_unit(&mut self, i: usize) {
        self.clear();
        self.add(i, 1.0);
    }

    pub fn set_to_product(&mut self, matrix: &Sparse, vector: &Self) {
        self.clear();
        for &j in &vector.places {
            let factor = vector.values[j];
            for (i, value) in matrix.entries(j) {
                self.add(i, factor * value);
            }
        }
    }

    pub fn dot(&self, other: &Self) -> f64 {
        let products = self
            .places
            .iter()
            .map(|&i| self.values[i] * other.values[i]);
        products.sum()
    }
}
