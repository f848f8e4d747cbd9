//! Entry points that check, decompose and describe forms.

use extendr_api::prelude::*;
use quadtail_core::error::Error;
use quadtail_core::form::MAX_TERMS;
use quadtail_core::matrix::MAX_DENSE_ROWS;

use crate::host::{doubles, guarded, resources};
use crate::stored::{self, Stored, StoredMatrix, DAMAGED};
use crate::value::Value;

/// The most weights, and the most rows of a dense matrix.
#[extendr]
fn size_limits_() -> Vec<f64> {
    vec![MAX_TERMS as f64, MAX_DENSE_ROWS as f64]
}

#[extendr]
fn check_form_(form: Robj) -> Robj {
    guarded(|| stored::form(Value::of(&form)).map(drop))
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

/// The positions in a list of the elements that R must convert or refuse.
#[extendr]
fn unconverted_forms_(forms: Robj) -> Vec<f64> {
    let elements = Value::of(&forms).elements().zip(1..);
    let unconverted = elements.filter(|(element, _)| Stored::read(*element).is_none());
    unconverted
        .map(|(_, position): (_, u64)| position as f64)
        .collect()
}

#[extendr]
fn spectrum_(form: Robj, threads: f64) -> Robj {
    guarded(|| {
        let form = stored::form(Value::of(&form))?;
        let sum = form.weights(resources(threads))?;
        let column = |values: &[f64]| doubles(values.iter().copied());
        Ok(list!(
            lambda = column(sum.weights()),
            df = column(sum.df()),
            ncp = column(sum.ncp()),
            sigma = sum.sigma(),
            shift = sum.shift()
        ))
    })
}

#[extendr]
fn cumulants_(form: Robj, order: f64, threads: f64) -> Robj {
    guarded(|| {
        let form = stored::form(Value::of(&form))?;
        Ok(form
            .cumulants(order as usize, resources(threads))?
            .unscaled())
    })
}

extendr_module! {
    mod forms;
    fn size_limits_;
    fn check_form_;
    fn inspect_matrix_;
    fn unconverted_forms_;
    fn spectrum_;
    fn cumulants_;
}
