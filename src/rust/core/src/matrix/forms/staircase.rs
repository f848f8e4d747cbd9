//! The two products in `L'AL`, without the zeros of the root `L`.
//!
//! A pivoted Cholesky factor is triangular once its rows are in the order of the pivots. Its columns
//! are taken a *stair* at a time, each with only the rows that reach it. For a square root that
//! leaves `n^3 / 2` and `n^3 / 6` multiplications, in place of `n^3` and `n^3 / 2`.

use faer::{MatMut, MatRef};

use crate::matrix::storage::dense::{add_product, Dense};
use crate::matrix::storage::symmetric::Symmetric;
use crate::runtime::{memory, parallel, poll};

/// The columns of a stair. Fewer would make the products wait for memory.
const STAIR: usize = 192;
/// The rows of `A` that are multiplied at a time, so that their part of `A L` stays in the cache.
const STRIP: usize = 240;

pub(super) struct Staircase<'a> {
    factor: &'a Dense,
    /// The root's rows, with those that end soonest first.
    order: Vec<usize>,
    /// Each holds the last of those rows. Empty if the root is too narrow or too long for its zeros to
    /// repay the copying.
    stairs: Vec<Dense>,
}

impl<'a> Staircase<'a> {
    pub(super) fn new(factor: &'a Dense) -> Self {
        let (mut order, mut stairs) = (Vec::new(), Vec::new());
        if factor.columns() > (2 * STAIR).max(factor.rows() / 3) {
            let mut is_placed = memory::filled(factor.rows(), false);
            // From the last stair back, each adds the rows that end in it.
            for first in (0..factor.columns()).step_by(STAIR).rev() {
                let width = STAIR.min(factor.columns() - first);
                let mut reaches = memory::filled(factor.rows(), false);
                for j in first..first + width {
                    let entries = reaches.iter_mut().zip(factor.col(j));
                    entries.for_each(|(reaches, &entry)| *reaches |= entry != 0.0);
                }
                let ending = (0..factor.rows()).filter(|&i| reaches[i] && !is_placed[i]);
                order = memory::collect(ending.chain(order));
                order.iter().for_each(|&i| is_placed[i] = true);
                memory::push(&mut stairs, gathered(factor, &order, first, width));
                poll();
            }
            stairs.reverse();
        }
        Self {
            factor,
            order,
            stairs,
        }
    }

    /// `A L`.
    pub(super) fn image(&self, a: &Symmetric, threads: usize) -> Dense {
        if self.stairs.is_empty() || a.dense_view().is_none() {
            return a.times(self.factor, threads);
        }
        let (rows, depth) = (self.factor.rows(), self.order.len());
        let mut image = Dense::zeros(rows, self.factor.columns());
        let mut strip = memory::with_capacity(STRIP * depth);
        for top in (0..rows).step_by(STRIP) {
            let height = STRIP.min(rows - top);
            strip.clear();
            for &j in &self.order {
                strip.extend_from_slice(&a.values()[j * rows + top..][..height]);
            }
            let strip = MatRef::from_column_major_slice(&strip, height, depth);
            let panels = image.values_mut().chunks_mut(STAIR * rows);
            parallel::for_each(panels.zip(&self.stairs), threads, |(panel, stair)| {
                let panel = MatMut::from_column_major_slice_mut(panel, rows, stair.columns());
                let left = strip.subcols(depth - stair.rows(), stair.rows());
                add_product(panel.subrows_mut(top, height), left, stair.view(), 1.0, 1);
            });
        }
        image
    }

    /// The lower triangle of `L' image`. What stands above it is of no use.
    pub(super) fn lower_product(&self, image: &Dense, threads: usize) -> Dense {
        let size = self.factor.columns();
        let mut square = Dense::zeros(size, size);
        let panels = square.values_mut().chunks_mut(STAIR * size.max(1));
        parallel::for_each(panels.enumerate(), threads, |(k, panel)| {
            let (first, width) = (k * STAIR, panel.len() / size);
            let mut panel = MatMut::from_column_major_slice_mut(panel, size, width);
            let Some(depth) = self.stairs.get(k).map(Dense::rows) else {
                let left = self.factor.view().subcols(first, size - first).transpose();
                let right = image.view().subcols(first, width);
                return add_product(panel.subrows_mut(first, size - first), left, right, 1.0, 1);
            };
            let right = gathered(image, &self.order[self.order.len() - depth..], first, width);
            for (i, stair) in self.stairs.iter().enumerate().skip(k) {
                let target = panel.as_mut().subrows_mut(i * STAIR, stair.columns());
                let right = right.view().subrows(depth - stair.rows(), stair.rows());
                add_product(target, stair.view().transpose(), right, 1.0, 1);
            }
        });
        square
    }
}

/// These rows of `width` columns of `matrix`, from the column `first` on.
fn gathered(matrix: &Dense, rows: &[usize], first: usize, width: usize) -> Dense {
    let mut values = memory::with_capacity(rows.len() * width);
    for column in (first..first + width).map(|j| matrix.col(j)) {
        values.extend(rows.iter().map(|&i| column[i]));
    }
    Dense::from_values(rows.len(), width, values)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matrix::storage::dense::product;

    /// The entries are small whole numbers, so that every order of summation is exact.
    #[test]
    fn the_products_are_the_full_ones() {
        for (rows, columns) in [(50, 50), (401, 401), (601, 430)] {
            let whole = |x: usize| (x % 7) as f64 - 3.0;
            // Multiples of 53 shuffle the rows, since the sizes are prime to it. Many may be
            // blank.
            let place = |i: usize| i * 53 % rows;
            let is_zero = |i: usize, j: usize| place(i) < j || (rows > columns && place(i) < 200);
            let entry = |i: usize, j: usize| f64::from(!is_zero(i, j)) * whole(i * i + 3 * j);
            let factor = Dense::from_fn(rows, columns, entry);
            let a = Dense::from_fn(rows, rows, |i, j| whole(i * j + i + j));
            let full_image = product(a.view(), factor.view(), 1);
            let full = product(factor.view().transpose(), full_image.view(), 1);

            let stairs = Staircase::new(&factor);
            assert_eq!(stairs.stairs.is_empty(), rows == 50);
            let image = stairs.image(&Symmetric::dense(rows, a.values()).unwrap(), 2);
            assert!(image.values() == full_image.values());
            let square = stairs.lower_product(&image, 2);
            assert!((0..columns).all(|j| square.col(j)[j..] == full.col(j)[j..]));
        }
    }
}
