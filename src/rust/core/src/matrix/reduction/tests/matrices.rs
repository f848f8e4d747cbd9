//! Matrices to test on, and their eigenvalues by an independent route.

use faer::Side;

use crate::matrix::storage::dense::{product, Dense};

/// Seeded numbers, uniform on (-1, 1).
pub(crate) fn noise(seed: usize) -> impl FnMut() -> f64 {
    let mut state = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    move || {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (state >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    }
}

pub(crate) fn noise_vector(rows: usize, seed: usize) -> Vec<f64> {
    std::iter::repeat_with(noise(seed)).take(rows).collect()
}

/// A symmetric matrix with this lower triangle.
pub(crate) fn symmetric(rows: usize, mut at: impl FnMut(usize, usize) -> f64) -> Dense {
    let lower = Dense::from_fn(rows, rows, |i, j| if i < j { 0.0 } else { at(i, j) });
    Dense::from_fn(rows, rows, |i, j| lower.col(i.min(j))[i.max(j)])
}

pub(crate) fn indefinite(rows: usize) -> Dense {
    let mut next = noise(rows);
    symmetric(rows, |_, _| next())
}

/// `G G'` for small whole numbers, so that it has no rounding and its rank is at most `rank`.
pub(crate) fn gram(rows: usize, rank: usize) -> Dense {
    let mut next = noise(rows + rank);
    let factor = Dense::from_fn(rows, rank, |_, _| (9.0 * next()).round());
    product(factor.view(), factor.view().transpose(), 1)
}

/// With NaN above the diagonal, which must not be read.
pub(crate) fn lower_only(matrix: &Dense) -> Dense {
    let rows = matrix.rows();
    Dense::from_fn(
        rows,
        rows,
        |i, j| if i < j { f64::NAN } else { matrix.col(j)[i] },
    )
}

pub(crate) fn scaled(matrix: &Dense, scaling: &[f64]) -> Dense {
    symmetric(matrix.rows(), |i, j| {
        matrix.col(j)[i] * scaling[i] * scaling[j]
    })
}

/// In decreasing order.
pub(crate) fn eigenvalues(matrix: &Dense) -> Vec<f64> {
    let values = matrix.view().self_adjoint_eigenvalues(Side::Lower);
    values.unwrap().into_iter().rev().collect()
}
