//! Adding a block of columns to an orthonormal basis.

use faer::MatRef;

use crate::matrix::storage::dense::{add_product, dot, product, Dense};

/// A column that shrinks by this much has magnified what rounding left of the columns before it.
const SHRUNK: f64 = 1e-2;

/// The basis, and the coordinates in it of a block that is being taken in.
pub(super) struct Intake<'a> {
    basis: &'a mut Dense,
    block: Dense,
    coordinates: Dense,
}

impl<'a> Intake<'a> {
    pub(crate) fn new(basis: &'a mut Dense, block: Dense) -> Self {
        let coordinates = Dense::zeros(basis.columns() + block.columns(), block.columns());
        Self {
            basis,
            block,
            coordinates,
        }
    }

    /// Removes the block's parts along the basis from column `from` on. True if a column shrank so
    /// much that this must be done again.
    pub(crate) fn project(&mut self, from: usize) -> bool {
        let along = self.basis.view().subcols(from, self.basis.columns() - from);
        let parts = project_out(along, &mut self.block);
        let mut has_shrunk = false;
        for j in 0..self.block.columns() {
            add_to(&mut self.coordinates.col_mut(j)[from..], parts.col(j));
            has_shrunk |= length(self.block.col(j)) < SHRUNK * length(parts.col(j));
        }
        has_shrunk
    }

    /// Appends what is left of the block, without the columns that add less than `floor`, and
    /// returns the coordinates.
    pub(crate) fn finish(mut self, floor: f64) -> Dense {
        self.basis.reserve_columns(self.block.columns());
        if self.all_at_once(floor).is_none() {
            (0..self.block.columns()).for_each(|j| self.one_column(j, floor));
        }
        let entry = |i: usize, j: usize| self.coordinates.col(j)[i];
        Dense::from_fn(self.basis.columns(), self.block.columns(), entry)
    }

    /// By the Cholesky factor `R` of the block's inner products, unless it is nearly dependent.
    fn all_at_once(&mut self, floor: f64) -> Option<()> {
        let (first, width) = (self.basis.columns(), self.block.columns());
        let mut factor = product(self.block.view().transpose(), self.block.view(), 1);
        let mut inverse = Dense::zeros(width, width);
        for j in 0..width {
            for i in 0..j {
                let known = dot(&factor.col(i)[..i], &factor.col(j)[..i]);
                factor.col_mut(j)[i] = (factor.col(j)[i] - known) / factor.col(i)[i];
            }
            let whole = factor.col(j)[j];
            let pivot = (whole - length(&factor.col(j)[..j]).powi(2)).sqrt();
            (pivot > floor.max(3.0 * SHRUNK * whole.sqrt())).then_some(())?;
            factor.col_mut(j)[j] = pivot;
            for i in 0..j {
                let terms = (i..j).map(|k| inverse.col(k)[i] * factor.col(j)[k]);
                inverse.col_mut(j)[i] = -terms.sum::<f64>() / pivot;
            }
            inverse.col_mut(j)[j] = 1.0 / pivot;
        }
        (first + width <= self.basis.rows()).then_some(())?;
        for j in 0..width {
            add_to(
                &mut self.coordinates.col_mut(j)[first..],
                &factor.col(j)[..=j],
            );
        }
        self.basis
            .append_columns(&product(self.block.view(), inverse.view(), 1));
        Some(())
    }

    fn one_column(&mut self, j: usize, floor: f64) {
        let mut column = Dense::from_fn(self.block.rows(), 1, |i, _| self.block.col(j)[i]);
        let filled = self.basis.columns();
        let mut from = self.coordinates.rows() - self.block.columns();
        let mut size = length(column.values());
        for _ in 0..3 {
            let parts = project_out(self.basis.view().subcols(from, filled - from), &mut column);
            add_to(&mut self.coordinates.col_mut(j)[from..], parts.values());
            let before = std::mem::replace(&mut size, length(column.values()));
            if size <= floor || size > SHRUNK * before {
                break;
            }
            from = 0;
        }
        if size > floor && filled < self.basis.rows() {
            self.coordinates.col_mut(j)[filled] = size;
            column.values_mut().iter_mut().for_each(|x| *x /= size);
            self.basis.append_columns(&column);
        }
    }
}

pub(super) fn length(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

fn add_to(sums: &mut [f64], parts: &[f64]) {
    sums.iter_mut().zip(parts).for_each(|(sum, x)| *sum += x);
}

/// Removes from each column its parts along orthonormal columns, and returns them.
fn project_out(basis: MatRef<f64>, block: &mut Dense) -> Dense {
    let parts = product(basis.transpose(), block.view(), 1);
    add_product(block.view_mut(), basis, parts.view(), -1.0, 1);
    parts
}
