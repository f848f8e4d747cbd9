//! How many numbers a loaded test holds, which decides where a scan ends a batch.
//!
//! Counting in R would take half as long as the tail of a small form.

use extendr_api::prelude::*;
use extendr_ffi::SEXP;

use crate::host::{attempt, Rf_ScalarReal};
use crate::value::Value;

/// The deepest lists that a test has: itself, its form, a score covariance and its genotypes.
const DEPTH: usize = 4;

/// Takes one value. A matrix of the Matrix package counts as if it were dense.
///
/// # Safety
/// Only for R to call, through `.External`.
#[no_mangle]
pub unsafe extern "C" fn quadtail_fast_count(call: SEXP) -> SEXP {
    match attempt(|| Ok(Value::arguments(&call).map(|x| count(x, DEPTH)).sum())) {
        Ok(count) => Rf_ScalarReal(count),
        Err(failure) => failure.get(),
    }
}

fn count(value: Value, depth: usize) -> f64 {
    let elements = value.elements();
    if elements.len() > 0 && depth > 0 {
        elements.map(|element| count(element, depth - 1)).sum()
    } else if let Some(dim) = value.s4_dim() {
        dim.iter().map(|&extent| f64::from(extent)).product()
    } else {
        value.len() as f64
    }
}
