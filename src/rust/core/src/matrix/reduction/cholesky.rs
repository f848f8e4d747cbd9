//! Cholesky's factorisation of a matrix that may be singular.
//!
//! faer's pivoted Cholesky cannot be interrupted, and does not tell a singular matrix from an
//! indefinite one, so the outer loop is here and only the products are faer's.

use crate::matrix::storage::dense::{add_product, largest_size, Dense};
use crate::runtime::memory;

/// Columns found before the rest of the matrix is updated in one product.
const PANEL: usize = 64;

/// A square root of a correlation matrix, with as many columns as its rank. `None` if that leaves
/// an entry off by more than `tolerance`, as it does for an indefinite matrix.
pub fn pivoted_cholesky(matrix: Dense, tolerance: f64, threads: usize) -> Option<Dense> {
    let rows = matrix.rows();
    let mut factoring = Factoring {
        left: memory::collect((0..rows).map(|j| matrix.col(j)[j])),
        order: memory::collect(0..rows),
        matrix,
        rank: 0,
    };
    while factoring.panel(threads) {}

    let (matrix, rank) = (&factoring.matrix, factoring.rank);
    let remainder = (rank..rows).map(|j| largest_size(matrix.col(j)[rank..].iter().copied()));
    (largest_size(remainder) <= tolerance).then(|| {
        let mut root = Dense::zeros(rows, rank);
        for j in 0..rank {
            for (&i, &entry) in factoring.order.iter().zip(matrix.col(j)).skip(j) {
                root.col_mut(j)[i] = entry;
            }
        }
        root
    })
}

/// The first `rank` columns hold the factor, and the square after them what is unexplained.
struct Factoring {
    matrix: Dense,
    /// The unexplained variances, up to date within a panel too.
    left: Vec<f64>,
    order: Vec<usize>,
    rank: usize,
}

impl Factoring {
    /// Adds up to a panel of columns; false once there are no more.
    fn panel(&mut self, threads: usize) -> bool {
        let (first, rows) = (self.rank, self.matrix.rows());
        while self.rank < rows.min(first + PANEL) && self.add_column(first) {
            self.rank += 1;
        }
        let (found, rest) = self.matrix.view_mut().split_at_col_mut(self.rank);
        let (height, width) = (rows - self.rank, self.rank - first);
        let found = found.as_ref().submatrix(self.rank, first, height, width);
        add_product(
            rest.subrows_mut(self.rank, height),
            found,
            found.transpose(),
            -1.0,
            threads,
        );
        width == PANEL
    }

    fn add_column(&mut self, first: usize) -> bool {
        let (k, rows) = (self.rank, self.matrix.rows());
        let pivot = (k..rows).max_by(|&i, &j| self.left[i].total_cmp(&self.left[j]));
        self.swap(k, pivot.unwrap_or(k));
        let variance = self.left[k];
        let mut column = Dense::column(self.matrix.col(k)[k..].to_vec());
        let found = self.matrix.view().submatrix(k, first, rows - k, k - first);
        add_product(
            column.view_mut(),
            found,
            found.subrows(0, 1).transpose(),
            -1.0,
            1,
        );
        // No covariance exceeds the largest variance, unless what is left is noise or indefinite.
        let sound = variance > rows.max(16) as f64 * f64::EPSILON
            && largest_size(column.values().iter().copied()) <= 1.5 * variance;
        if sound {
            let (sd, entries) = (variance.sqrt(), &mut self.matrix.col_mut(k)[k..]);
            for ((entry, left), value) in entries
                .iter_mut()
                .zip(&mut self.left[k..])
                .zip(column.values())
            {
                *entry = value / sd;
                *left -= *entry * *entry;
            }
        }
        sound
    }

    fn swap(&mut self, i: usize, j: usize) {
        if i != j {
            faer::perm::swap_rows_idx(self.matrix.view_mut(), i, j);
            faer::perm::swap_cols_idx(self.matrix.view_mut(), i, j);
            self.left.swap(i, j);
            self.order.swap(i, j);
        }
    }
}
