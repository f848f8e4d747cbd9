//! An owned matrix, and products that can be interrupted and shared among threads.

use std::borrow::Cow;

use faer::{Accum, MatMut, MatRef};

pub(crate) use super::multiply::dot;
use super::multiply::multiply;
use crate::runtime::{memory, parallel, poll};

/// The most rows that a matrix may have if it is dense, or must be made so.
pub const MAX_DENSE_ROWS: usize = 40_000;

/// Products are cut into tiles of this shape. It does not depend on the number of threads, so
/// neither does the result.
pub(crate) const TILE_COLUMNS: usize = 256;
const TILE_ROWS: usize = 1024;
const TILE_DEPTH: usize = 4096;
/// Fewer multiplications than this do not repay a thread.
const LEAST_SHARED: usize = 2_000_000;

/// Column-major, with no padding. Unlike `faer::Mat`, it does not abort when memory runs out.
#[derive(Debug)]
pub(crate) struct Dense {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
}

impl Dense {
    pub(crate) fn zeros(rows: usize, columns: usize) -> Self {
        let values = memory::filled(rows.saturating_mul(columns), 0.0);
        Self::from_values(rows, columns, values)
    }

    pub(crate) fn from_values(rows: usize, columns: usize, values: Vec<f64>) -> Self {
        assert_eq!(rows * columns, values.len());
        Self {
            rows,
            columns,
            values,
        }
    }

    pub(crate) fn column(values: Vec<f64>) -> Self {
        Self::from_values(values.len(), 1, values)
    }

    pub(crate) fn from_fn(
        rows: usize,
        columns: usize,
        mut at: impl FnMut(usize, usize) -> f64,
    ) -> Self {
        let mut values = memory::with_capacity(rows.saturating_mul(columns));
        for j in 0..columns {
            poll_column(j);
            values.extend((0..rows).map(|i| at(i, j)));
        }
        Self::from_values(rows, columns, values)
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn into_values(self) -> Vec<f64> {
        self.values
    }

    pub(crate) fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    pub(crate) fn col(&self, j: usize) -> &[f64] {
        &self.values[j * self.rows..][..self.rows]
    }

    pub(crate) fn col_mut(&mut self, j: usize) -> &mut [f64] {
        &mut self.values[j * self.rows..][..self.rows]
    }

    /// A copy of the columns from `first` on.
    pub(crate) fn columns_from(&self, first: usize) -> Self {
        let values = memory::collect(self.values[first * self.rows..].iter().copied());
        Self::from_values(self.rows, self.columns - first, values)
    }

    pub(crate) fn reserve_columns(&mut self, count: usize) {
        memory::grow(&mut self.values, count * self.rows);
    }

    pub(crate) fn append_columns(&mut self, others: &Self) {
        self.reserve_columns(others.columns);
        self.values.extend_from_slice(&others.values);
        self.columns += others.columns;
    }

    /// Multiplies each row by its factor.
    pub(crate) fn scale_rows(&mut self, factors: &[f64]) {
        for j in 0..self.columns {
            poll_column(j);
            self.col_mut(j)
                .iter_mut()
                .zip(factors)
                .for_each(|(entry, factor)| *entry *= factor);
        }
    }

    /// Makes a square matrix `D self D`, with `D = diag(factors)`.
    pub(crate) fn scale_both_ways(&mut self, factors: &[f64]) {
        for (j, own) in factors.iter().enumerate() {
            poll_column(j);
            let entries = self.col_mut(j).iter_mut().zip(factors);
            entries.for_each(|(entry, factor)| *entry *= factor * own);
        }
    }

    pub(crate) fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.values, self.rows, self.columns)
    }

    pub(crate) fn view_mut(&mut self) -> MatMut<'_, f64> {
        MatMut::from_column_major_slice_mut(&mut self.values, self.rows, self.columns)
    }
}

impl std::ops::Index<(usize, usize)> for Dense {
    type Output = f64;

    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.col(j)[i]
    }
}

impl Clone for Dense {
    fn clone(&self) -> Self {
        let values = memory::collect(self.values.iter().copied());
        Self { values, ..*self }
    }
}

/// Looks for an interrupt now and then in a loop over columns.
pub(crate) fn poll_column(j: usize) {
    if j % TILE_COLUMNS == TILE_COLUMNS - 1 {
        poll();
    }
}

pub(crate) fn product(left: MatRef<f64>, right: MatRef<f64>, threads: usize) -> Dense {
    let mut result = Dense::zeros(left.nrows(), right.ncols());
    add_product(result.view_mut(), left, right, 1.0, threads);
    result
}

/// `target += factor * left * right`.
pub(crate) fn add_product(
    mut target: MatMut<f64>,
    left: MatRef<f64>,
    right: MatRef<f64>,
    factor: f64,
    threads: usize,
) {
    let fill = |(mut tile, left, right): (MatMut<f64>, MatRef<f64>, MatRef<f64>)| {
        for start in (0..left.ncols()).step_by(TILE_DEPTH) {
            let depth = TILE_DEPTH.min(left.ncols() - start);
            let (left, right) = (left.subcols(start, depth), right.subrows(start, depth));
            multiply(tile.as_mut(), Accum::Add, left, right, factor);
            poll();
        }
    };
    if target.ncols() <= TILE_COLUMNS && target.nrows() <= TILE_ROWS {
        return fill((target, left, right));
    }
    let work = (target.nrows() * target.ncols()).saturating_mul(left.ncols());
    let threads = threads.min(1 + work / LEAST_SHARED);
    let mut tiles = Vec::new();
    for first_column in (0..right.ncols()).step_by(TILE_COLUMNS) {
        let width = TILE_COLUMNS.min(target.ncols());
        let (mut panel, rest) = target.split_at_col_mut(width);
        for first_row in (0..left.nrows()).step_by(TILE_ROWS) {
            let height = TILE_ROWS.min(panel.nrows());
            let (tile, below) = panel.split_at_row_mut(height);
            let rows = left.subrows(first_row, height);
            memory::push(&mut tiles, (tile, rows, right.subcols(first_column, width)));
            panel = below;
        }
        target = rest;
    }
    parallel::for_each(tiles.into_iter(), threads, fill);
}

/// Fills the square `target` with `left * right`, which must be symmetric, for half the work.
pub(crate) fn symmetric_product(
    target: &mut [f64],
    left: MatRef<f64>,
    right: MatRef<f64>,
    threads: usize,
) {
    const WIDTH: usize = 128;
    let rows = left.nrows();
    // The last panels are the longest, so they are handed out first.
    let panels = target.chunks_mut(WIDTH * rows).enumerate().rev();
    parallel::for_each(panels, threads, |(k, panel)| {
        panel.fill(0.0);
        let (first, width) = (k * WIDTH, panel.len() / rows);
        let panel = MatMut::from_column_major_slice_mut(panel, rows, width);
        let (left, right) = (left.subrows(0, first + width), right.subcols(first, width));
        add_product(panel.subrows_mut(0, first + width), left, right, 1.0, 1);
    });
    mirror_upper(rows, target);
}

/// Copies the upper triangle of a square matrix to the lower.
pub(crate) fn mirror_upper(rows: usize, values: &mut [f64]) {
    for_lower_triangle(rows, |i, j| values[j * rows + i] = values[i * rows + j]);
}

/// Visits each `(i, j)` with `i >= j`, a block at a time so that `(j, i)` stays in the cache too.
#[inline]
pub(crate) fn for_lower_triangle(rows: usize, mut visit: impl FnMut(usize, usize)) {
    const BLOCK: usize = 32;
    for first_column in (0..rows).step_by(BLOCK) {
        if first_column > 0 {
            poll();
        }
        for first_row in (first_column..rows).step_by(BLOCK) {
            for j in first_column..rows.min(first_column + BLOCK) {
                (first_row.max(j)..rows.min(first_row + BLOCK)).for_each(|i| visit(i, j));
            }
        }
    }
}

pub(crate) fn divide(values: &mut Cow<[f64]>, divisor: f64) {
    *values = memory::collect(values.iter().map(|value| value / divisor)).into();
}

/// Calls `visit(column of left, the matching row of right)` on pieces that cover two square
/// matrices, or only the blocks on and below the diagonal. Rows are gathered a block at a time,
/// since walking one across a large matrix would miss the cache at every step.
#[inline(always)]
pub(crate) fn for_transposed_pieces(
    rows: usize,
    (left, right): (&[f64], &[f64]),
    lower_only: bool,
    mut visit: impl FnMut(&[f64], &[f64]),
) {
    const BLOCK: usize = 64;
    let mut gathered = [[0.0; BLOCK]; BLOCK];
    for first_column in (0..rows).step_by(BLOCK) {
        poll();
        let width = BLOCK.min(rows - first_column);
        for first_row in (if lower_only { first_column } else { 0 }..rows).step_by(BLOCK) {
            let height = BLOCK.min(rows - first_row);
            for i in 0..height {
                let source = &right[(first_row + i) * rows + first_column..][..width];
                for (row, &value) in gathered.iter_mut().zip(source) {
                    row[i] = value;
                }
            }
            for (j, row) in gathered[..width].iter().enumerate() {
                let column = &left[(first_column + j) * rows + first_row..][..height];
                visit(column, &row[..height]);
            }
        }
    }
}

/// The largest absolute value, or NaN if there is one. Sizes order as their bits do, and an
/// integer maximum vectorises.
#[inline(always)]
pub(crate) fn largest_size(values: impl Iterator<Item = f64>) -> f64 {
    f64::from_bits(values.fold(0, |largest, value| largest.max(value.abs().to_bits())))
}
