//! A matrix as a form holds it in R.

use quadtail_core::error::Result;
use quadtail_core::matrix::{Sparse, Symmetric};

use crate::value::Value;

#[derive(Clone, Copy)]
pub enum StoredMatrix<'a> {
    Dense(usize, &'a [f64]),
    Sparse(&'a [i32], &'a [i32], &'a [f64]),
}

impl<'a> StoredMatrix<'a> {
    pub fn read(value: Value<'a>) -> Option<Self> {
        if let Some(values) = value.doubles() {
            return Some(Self::Dense(values.len().isqrt(), values));
        }
        let (starts, rows) = (value.field("p").integers()?, value.field("i").integers()?);
        Some(Self::Sparse(starts, rows, value.field("x").doubles()?))
    }

    pub fn build(self) -> Result<Symmetric<'a>> {
        match self {
            Self::Dense(rows, values) => Symmetric::dense(rows, values),
            Self::Sparse(starts, rows, values) => {
                Sparse::new(starts, rows, values).map(Symmetric::Sparse)
            }
        }
    }
}
