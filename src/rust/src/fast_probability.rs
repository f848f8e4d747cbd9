//! One probability from plain arguments, by the shortest way.
//!
//! On a small form, checking the arguments in R would take longer than the answer, and so would
//! extendr's bookkeeping for the garbage collector. So entrypoint.c registers this routine itself.

use extendr_api::prelude::*;
use extendr_ffi::{R_NilValue, SEXP};
use quadtail_core::internal::distribution::{Distribution, Side};
use quadtail_core::internal::method;

use crate::host::{attempt, with_problem, Rf_ScalarReal};
use crate::stored::Stored;
use crate::value::Value;

/// A larger matrix may repay threads, whose number R must look up.
const MOST_ROWS: usize = 256;

/// Takes the arguments of `pquadform()`. Returns NULL if anything is out of the ordinary, for R to
/// go the long way round. Where the user needs a warning, its text is the attribute "problem".
///
/// # Safety
/// Only for R to call, through `.External`.
#[no_mangle]
pub unsafe extern "C" fn quadtail_fast_probability(call: SEXP) -> SEXP {
    match attempt(|| Ok(probability(Value::arguments(&call)))) {
        Ok(Some((value, None))) => Rf_ScalarReal(value),
        Ok(Some((value, problem))) => with_problem(value.into(), problem.as_deref()).get(),
        Ok(None) => R_NilValue,
        Err(failure) => failure.get(),
    }
}

fn probability<'a>(
    mut arguments: impl Iterator<Item = Value<'a>>,
) -> Option<(f64, Option<String>)> {
    let q = arguments.next()?.number().filter(|q| !q.is_nan())?;
    let stored = Stored::read(arguments.next()?)?;
    let side = Side::from_lower_tail(arguments.next()?.flag()?);
    let log = arguments.next()?.flag()?;
    let method = method::find(arguments.next()?.text()?).ok()?;
    let tol = arguments.next().filter(|tol| !tol.has_class())?.number()?;
    if arguments.next()?.flag()? || !(tol > 0.0 && tol < 1.0) || stored.rows() > MOST_ROWS {
        return None;
    }
    let answer = |law: &dyn Distribution| {
        let tail = law.tail(q);
        let value = if log { tail.ln(side) } else { tail.p(side) };
        (
            value,
            tail.problem_on(side).or(law.caveat()).map(String::from),
        )
    };
    let answer = stored
        .build()
        .ok()?
        .with_distribution(method, side, tol, 1, answer);
    answer.ok().filter(|(value, _)| !value.is_nan())
}
