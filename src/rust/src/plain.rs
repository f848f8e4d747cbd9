//! One probability from plain arguments, by the shortest way.
//!
//! On a small form, checking the arguments in R would take longer than the answer, and so would
//! extendr's bookkeeping for the garbage collector. So entrypoint.c registers this routine itself.

use extendr_api::prelude::*;
use extendr_ffi::{R_NilValue, SEXP};
use quadtail_core::distribution::Side;
use quadtail_core::method;

use crate::host::{attempt, Rf_ScalarReal};
use crate::stored::Stored;
use crate::value::Value;

/// Takes the arguments of `pquadform()`. Returns NULL if anything is out of the ordinary, for R to
/// go the long way round.
///
/// # Safety
/// Only for R to call, through `.External`.
#[no_mangle]
pub unsafe extern "C" fn quadtail_plain_probability(call: SEXP) -> SEXP {
    match attempt(|| Ok(probability(Value::arguments(&call)))) {
        Ok(Some(value)) => Rf_ScalarReal(value),
        Ok(None) => R_NilValue,
        Err(failure) => failure.get(),
    }
}

fn probability<'a>(mut arguments: impl Iterator<Item = Value<'a>>) -> Option<f64> {
    let q = arguments.next()?.number().filter(|q| !q.is_nan())?;
    let stored = Stored::read(arguments.next()?)?;
    let side = Side::from_lower_tail(arguments.next()?.flag()?);
    let log = arguments.next()?.flag()?;
    let method = method::find(arguments.next()?.text()?).ok()?;
    let tol = arguments
        .next()?
        .number()
        .filter(|&tol| tol > 0.0 && tol < 1.0)?;
    let details = arguments.next()?.flag()?;
    if details || matches!(stored, Stored::Matrices { .. }) {
        return None;
    }
    let form = stored.build().ok()?;
    let tail = form
        .with_distribution(method, side, tol, 1, |law| law.tail(q))
        .ok()?;
    let value = if log { tail.ln(side) } else { tail.p(side) };
    (tail.problem.is_none() && !value.is_nan()).then_some(value)
}
