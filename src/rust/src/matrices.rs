//! Entry points that check matrices as they come in.

use extendr_api::prelude::*;
use quadtail_core::error::Error;
use quadtail_core::form::MAX_TERMS;
use quadtail_core::matrix::MAX_DENSE_ROWS;

use crate::host::guarded;
use crate::stored::DAMAGED;
use crate::stored_matrix::StoredMatrix;
use crate::value::Value;

/// The most weights, and the most rows of a dense matrix.
#[extendr]
fn size_limits_() -> Vec<f64> {
    vec![MAX_TERMS as f64, MAX_DENSE_ROWS as f64]
}

/// The matrix's relative asymmetry, NaN if it is not finite; and 1 if it is diagonal.
#[extendr]
fn inspect_matrix_(matrix: Robj) -> Robj {
    guarded(|| {
        let stored = StoredMatrix::read(Value::of(&matrix));
        let found = stored
            .ok_or_else(|| Error::Invalid(DAMAGED.into()))?
            .build()?
            .inspect();
        Ok(vec![
            found.asymmetry,
            f64::from(u8::from(found.is_diagonal)),
        ])
    })
}

extendr_module! {
    mod matrices;
    fn size_limits_;
    fn inspect_matrix_;
}
