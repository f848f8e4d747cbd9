//! Entry points that check matrices as they come in.

use extendr_api::prelude::*;
use quadtail_core::internal::error::{self, Error};
use quadtail_core::internal::form::MAX_TERMS;
use quadtail_core::internal::matrix::{
    is_zero_off_diagonal, write_symmetric_part, Gap, Symmetric, MAX_DENSE_ROWS, ON_OWN_SCALE,
};

use crate::host::{filled_doubles, guarded};
use crate::stored_matrix::StoredMatrix;
use crate::value::Value;

/// The most weights, and the most rows of a dense matrix.
#[extendr]
fn size_limits_() -> Vec<f64> {
    vec![MAX_TERMS as f64, MAX_DENSE_ROWS as f64]
}

/// NULL for a matrix that is plainly finite and symmetric, and otherwise its `Inspection`.
#[extendr]
fn inspect_matrix_(matrix: Robj) -> Robj {
    guarded(|| {
        let matrix = read(&matrix)?;
        if matrix.is_plainly_symmetric() {
            return Ok(Robj::from(()));
        }
        let found = matrix.inspect(ON_OWN_SCALE);
        let gap = |gap: Gap| list!(row = gap.row + 1, column = gap.column + 1, size = gap.size);
        Ok(list!(
            has_non_finite = found.has_non_finite,
            is_symmetric = found.widest.size == 0.0,
            refused = found
                .refused_gap()
                .map_or(Robj::from(()), |refused| gap(refused).into()),
            widest_on_own_scale = gap(found.widest_on_own_scale)
        )
        .into())
    })
}

#[extendr]
fn is_diagonal_(dense: Robj) -> Robj {
    guarded(|| {
        let (rows, values) = read_dense(&dense)?;
        Ok(is_zero_off_diagonal(rows, values))
    })
}

/// The entries of `(M + M') / 2`.
#[extendr]
fn symmetric_part_(dense: Robj) -> Robj {
    guarded(|| {
        let (rows, values) = read_dense(&dense)?;
        let write = |target: &mut [f64]| write_symmetric_part(rows, values, target);
        Ok(filled_doubles(values.len(), write))
    })
}

fn read_dense(matrix: &Robj) -> error::Result<(usize, &[f64])> {
    let values = Value::of(matrix).doubles().ok_or_else(damaged)?;
    Ok((values.len().isqrt(), values))
}

fn read(matrix: &Robj) -> error::Result<Symmetric<'_>> {
    (StoredMatrix::read(Value::of(matrix)).ok_or_else(damaged)?).build()
}

fn damaged() -> Error {
    Error::Invalid("the matrix is damaged.".into())
}

extendr_module! {
    mod matrices;
    fn size_limits_;
    fn inspect_matrix_;
    fn is_diagonal_;
    fn symmetric_part_;
}
