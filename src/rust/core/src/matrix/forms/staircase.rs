//! The two products in `L'AL`, without the zeros of the root `L`.
//!
//! A pivoted Cholesky factor is triangular once its rows are in the order of the pivots. Both
//! products are sums over those rows, so they are taken a *stair* of rows at a time, each with only
//! the columns that it reaches. For a square root that leaves `n^3 / 2` and `n^3 / 6`
//! multiplications, in place of `n^3` and `n^3 / 2`.

use faer::{MatMut, MatRef};

use crate::matrix::storage::dense::{add_product, poll_column, Dense, TILE_COLUMNS};
use crate::matrix::storage::symmetric::Symmetric;
use crate::runtime::{memory, parallel};

/// The rows of a stair. Fewer would make the products wait for memory.
const STAIR: usize = 192;

pub(super) struct Staircase<'a> {
    factor: &'a Dense,
    /// The number of columns up to a row's last entry, and the row; the short ones' stairs come first.
    /// Empty if the root is too narrow or too long for its zeros to repay the copying of the stairs.
    rows: Vec<(usize, usize)>,
}

impl<'a> Staircase<'a> {
    pub(super) fn new(factor: &'a Dense) -> Self {
        let mut rows = Vec::new();
        if factor.columns() > (2 * STAIR).max(factor.rows() / 3) {
            rows = memory::collect((0..factor.rows()).map(|i| (0, i)));
            for j in 0..factor.columns() {
                poll_column(j);
                for ((reach, _), &entry) in rows.iter_mut().zip(factor.col(j)) {
                    *reach = if entry == 0.0 { *reach } else { j + 1 };
                }
            }
            rows.sort_unstable();
            // Within a stair, the rows are read in the order in which they are stored.
            for stair in rows.chunks_mut(STAIR) {
                stair.sort_unstable_by_key(|&(_, i)| i);
            }
        }
        Self { factor, rows }
    }

    /// `A L`.
    pub(super) fn image(&self, a: &Symmetric, threads: usize) -> Dense {
        if self.rows.is_empty() || a.dense_view().is_none() {
            return a.times(self.factor, threads);
        }
        let rows = self.factor.rows();
        let mut image = Dense::zeros(rows, self.factor.columns());
        for stair in self.rows.chunks(STAIR) {
            let mut left = Dense::zeros(rows, stair.len());
            for (k, &(_, i)) in stair.iter().enumerate() {
                left.col_mut(k)
                    .copy_from_slice(&a.values()[i * rows..][..rows]);
            }
            let right = part_on(stair, self.factor);
            let target = image.view_mut().subcols_mut(0, right.columns());
            add_product(target, left.view(), right.view(), 1.0, threads);
        }
        image
    }

    /// The lower triangle of `L' image`. What stands above it is of no use.
    pub(super) fn lower_product(&self, image: &Dense, threads: usize) -> Dense {
        let mut square = Dense::zeros(self.factor.columns(), self.factor.columns());
        if self.rows.is_empty() {
            add_lower_product(&mut square, self.factor.view(), image.view(), threads);
        }
        for stair in self.rows.chunks(STAIR) {
            let [left, right] = [self.factor, image].map(|matrix| part_on(stair, matrix));
            add_lower_product(&mut square, left.view(), right.view(), threads);
        }
        square
    }
}

/// A stair's rows of `matrix`, in the columns that they reach in the root.
fn part_on(stair: &[(usize, usize)], matrix: &Dense) -> Dense {
    let reach = stair.iter().fold(0, |most, &(reach, _)| most.max(reach));
    let mut values = memory::with_capacity(stair.len() * reach);
    for column in (0..reach).map(|j| matrix.col(j)) {
        values.extend(stair.iter().map(|&(_, i)| column[i]));
    }
    Dense::from_values(stair.len(), reach, values)
}

/// Adds `left' right` to the first rows and columns of `square`, in the panels' parts that start on
/// the diagonal.
fn add_lower_product(square: &mut Dense, left: MatRef<f64>, right: MatRef<f64>, threads: usize) {
    const WIDTH: usize = TILE_COLUMNS / 2;
    let (rows, reach) = (square.rows(), left.ncols());
    let panels = square.values_mut()[..rows * reach].chunks_mut(WIDTH * rows.max(1));
    parallel::for_each(panels.enumerate(), threads, |(k, panel)| {
        let (first, width) = (k * WIDTH, panel.len() / rows);
        let panel = MatMut::from_column_major_slice_mut(panel, rows, width);
        add_product(
            panel.subrows_mut(first, reach - first),
            left.subcols(first, reach - first).transpose(),
            right.subcols(first, width),
            1.0,
            1,
        );
    });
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
            // Multiples of 53 shuffle the rows, since the sizes are prime to it. More than a stair
            // of them may be blank.
            let place = |i: usize| i * 53 % rows;
            let is_zero = |i: usize, j: usize| place(i) < j || (rows > columns && place(i) < 200);
            let entry = |i: usize, j: usize| f64::from(!is_zero(i, j)) * whole(i * i + 3 * j);
            let factor = Dense::from_fn(rows, columns, entry);
            let a = Dense::from_fn(rows, rows, |i, j| whole(i * j + i + j));
            let full_image = product(a.view(), factor.view(), 1);
            let full = product(factor.view().transpose(), full_image.view(), 1);

            let stairs = Staircase::new(&factor);
            assert_eq!(stairs.rows.is_empty(), rows == 50);
            let image = stairs.image(&Symmetric::dense(rows, a.values()).unwrap(), 2);
            assert!(image.values() == full_image.values());
            let square = stairs.lower_product(&image, 2);
            assert!((0..columns).all(|j| square.col(j)[j..] == full.col(j)[j..]));
        }
    }
}
