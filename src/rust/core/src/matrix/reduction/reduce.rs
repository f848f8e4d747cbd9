//! From a dense symmetric matrix to a tridiagonal one, or to its eigenvalues.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::tridiag::{tridiag_in_place, tridiag_in_place_scratch};
use faer::{MatRef, Par};

use super::tridiagonal::{Component, Tridiagonal};
use crate::error::Result;
use crate::matrix::storage::dense::{dot, largest_size, Dense};

/// A tridiagonal matrix orthogonally similar to `D matrix D`, with `D = diag(scaling)`. Only the
/// lower triangle is read. Its first axis lies along `start`, which must not be zero. It may leave
/// out rows whose eigenvalues are zero but for rounding, and in which `start` has no share.
pub fn reduce(
    matrix: MatRef<f64>,
    scaling: Option<&[f64]>,
    start: Option<&[f64]>,
    _threads: usize,
) -> Tridiagonal {
    let rows = matrix.nrows();
    let entry = |i: usize, j: usize| matrix[(i, j)] * scaling.map_or(1.0, |d| d[i] * d[j]);
    let Some(start) = start else {
        return reduce_with_faer(Dense::from_fn(rows, rows, entry));
    };
    // Bordered by the vector, the matrix is reduced in a basis whose first axis is that vector.
    let unit = largest_size(start.iter().copied());
    let mut reduced = reduce_with_faer(Dense::from_fn(rows + 1, rows + 1, |i, j| match (i, j) {
        (0, _) => 0.0,
        (_, 0) => start[i - 1] / unit,
        _ => entry(i - 1, j - 1),
    }));
    reduced.diagonal.remove(0);
    reduced.beside.remove(0);
    reduced
}

/// The eigenvalues of `matrix` in decreasing order, with the shares of `vector` or else zeros.
pub fn decompose(matrix: Dense, vector: Option<&[f64]>, threads: usize) -> Result<Vec<Component>> {
    let vector = vector.filter(|vector| vector.iter().any(|&x| x != 0.0));
    let mut components =
        reduce(matrix.view(), None, vector, threads).components(vector.map(|v| dot(v, v)))?;
    let zero = Component {
        value: 0.0,
        share: 0.0,
    };
    components.resize(matrix.rows(), zero);
    components.sort_by(|a, b| b.value.total_cmp(&a.value));
    Ok(components)
}

fn reduce_with_faer(mut matrix: Dense) -> Tridiagonal {
    let (rows, off) = (matrix.rows(), matrix.rows().saturating_sub(1));
    if rows > 1 {
        let mut reflections = Dense::zeros(1, off);
        let needed = tridiag_in_place_scratch::<f64>(rows, Par::Seq, Default::default());
        tridiag_in_place(
            matrix.view_mut(),
            reflections.view_mut(),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(needed)),
            Default::default(),
        );
    }
    Tridiagonal {
        diagonal: (0..rows).map(|j| matrix.col(j)[j]).collect(),
        beside: (0..off).map(|j| matrix.col(j)[j + 1]).collect(),
    }
}
