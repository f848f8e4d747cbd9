//! The routines of `davies()`, `imhof()` and `farebrother()`.
//!
//! On a small form, checking the arguments in R or through extendr would take longer than the
//! answer, so entrypoint.c registers these itself. Each takes the arguments of its R function, with
//! NULL for a default `h` or `delta`, and returns NULL if R must convert or refuse them first.
//! Where the user needs a warning, its text is the result's attribute "problem".

mod results;

use extendr_api::prelude::*;
use extendr_ffi::{R_NilValue, SEXP};
use quadtail_core::internal::classic::{Algorithm, Davies, DropIn, Farebrother, Imhof, Source};
use quadtail_core::internal::error::{self, Error};
use quadtail_core::internal::form::require;
use quadtail_core::internal::runtime::poll;

use crate::drop_in_terms::{Terms, MISSING};
use crate::host::{attempt, guarded};
use crate::numbers::{plain_number, Numbers};
use crate::value::Value;
use results::{Field, Results};

const DOUBTFUL: &str = "No method came within 1% of the tail, so `Qq` is not to be trusted.";

/// # Safety
/// Only for R to call, through `.External`.
#[no_mangle]
pub unsafe extern "C" fn quadtail_fast_davies(arguments: SEXP) -> SEXP {
    let fields = &[Field::Trace, Field::Fault, Field::Upper];
    run(arguments, "davies", fields, davies)
}

/// # Safety
/// Only for R to call, through `.External`.
#[no_mangle]
pub unsafe extern "C" fn quadtail_fast_imhof(arguments: SEXP) -> SEXP {
    run(arguments, "imhof", &[Field::Upper, Field::Error], imhof)
}

/// # Safety
/// Only for R to call, through `.External`.
#[no_mangle]
pub unsafe extern "C" fn quadtail_fast_farebrother(arguments: SEXP) -> SEXP {
    let fields = &[Field::Density, Field::Fault, Field::Upper];
    run(arguments, "farebrother", fields, farebrother)
}

/// # Safety
/// `arguments` is what R passed to the routine that is running.
unsafe fn run(
    arguments: SEXP,
    name: &'static str,
    fields: &'static [Field],
    fill: fn(&Call, &mut Results) -> Outcome,
) -> SEXP {
    let call = match attempt(|| Ok(Call::read(name, Value::arguments(&arguments)))) {
        Ok(Some(call)) => call,
        Ok(None) => return R_NilValue,
        Err(failure) => return failure.get(),
    };
    let mut results = Results::allocate(fields, call.q.len());
    guarded(move || fill(&call, &mut results).map(|problem| results.finish(problem))).get()
}

struct Call<'a> {
    name: &'static str,
    q: Numbers<'a>,
    terms: Terms<'a>,
    /// The last three arguments. None is NaN.
    controls: [f64; 3],
}

impl<'a> Call<'a> {
    fn read(name: &'static str, mut arguments: impl Iterator<Item = Value<'a>>) -> Option<Self> {
        let q = Numbers::read(arguments.next()?)?;
        let terms = Terms::read(&mut arguments)?;
        let mut control = || plain_number(arguments.next()?);
        let controls = [control()?, control()?, control()?];
        Some(Self {
            name,
            q,
            terms,
            controls,
        })
    }
}

/// The text of a warning, if one is needed.
type Outcome = error::Result<Option<&'static str>>;

fn davies(call: &Call, results: &mut Results) -> Outcome {
    let [sigma, lim, acc] = call.controls;
    require("sigma", &[sigma], "finite", f64::is_finite)?;
    require_limits([("lim", lim), ("acc", acc)])?;
    let form = call.terms.form(sigma.abs())?;
    let drop_in = (form.as_ref()).map(|f| DropIn::new(f, |f| Some(Davies::new(f)), acc, lim));
    let invalid_parameters = 3;
    Ok(answer(
        call,
        results,
        drop_in,
        acc,
        invalid_parameters,
        |_, _, trace| {
            let trace = trace.unwrap_or_default();
            [
                trace.absolute_sum,
                trace.terms,
                trace.integrations,
                trace.step,
                trace.truncation_point,
                trace.smoothing_sd,
                trace.cycles,
            ]
        },
    ))
}

fn imhof(call: &Call, results: &mut Results) -> Outcome {
    let [epsabs, epsrel, limit] = call.controls;
    // Meeting either is enough, so a negative one only means that it is not to be used.
    require_limits([("epsabs", epsabs.max(epsrel)), ("limit", limit)])?;
    let aim = if epsabs < 0.0 {
        epsrel
    } else if epsrel > 0.0 {
        epsabs.min(epsrel)
    } else {
        epsabs
    };
    let form = call.terms.form(0.0)?;
    let drop_in = (form.as_ref()).map(|f| DropIn::new(f, |f| Some(Imhof::new(f)), aim, limit));
    Ok(answer(call, results, drop_in, aim, 1, |_, _, _| []))
}

fn farebrother(call: &Call, results: &mut Results) -> Outcome {
    let [maxit, eps, mode] = call.controls;
    require_limits([("maxit", maxit), ("eps", eps)])?;
    let form = call.terms.form(0.0)?;
    let series = |form| Farebrother::new(form, mode).ok();
    let drop_in = form.as_ref().map(|f| DropIn::new(f, series, eps, maxit));
    let broken_constraint = 2;
    Ok(answer(
        call,
        results,
        drop_in,
        eps,
        broken_constraint,
        |by, q, density| [density.unwrap_or_else(|| by.density(q))],
    ))
}

fn require_limits<const N: usize>(limits: [(&str, f64); N]) -> error::Result<()> {
    match limits.into_iter().find(|&(_, limit)| limit < 0.0) {
        Some((name, _)) => Err(Error::Invalid(format!("`{name}` must not be negative."))),
        None => Ok(()),
    }
}

/// Fills in the results for each `q`. `own` gives the trace or the density, from what the
/// algorithm found if it was the one to answer.
fn answer<A: Algorithm, const N: usize>(
    call: &Call,
    results: &mut Results,
    drop_in: Option<DropIn<A>>,
    accuracy: f64,
    fault_if_missing: i32,
    own: impl Fn(&DropIn<A>, f64, Option<A::Extra>) -> [f64; N],
) -> Option<&'static str> {
    let mut problem = None;
    for (j, &q) in call.q.doubles().iter().enumerate() {
        if j > 0 {
            poll();
        }
        let Some(drop_in) = drop_in.as_ref().filter(|_| !q.is_nan()) else {
            // A caller who loosens the accuracy until there is no fault must come to an end.
            let fault = fault_if_missing * i32::from(accuracy.is_finite());
            results.set(j, None, [f64::na(); 2], fault, &[f64::na(); N]);
            problem = problem.or(Some(MISSING));
            continue;
        };
        let answer = drop_in.answer(q);
        let (method, extra) = match answer.source {
            Source::Algorithm(extra) => (call.name, Some(extra)),
            Source::Exact => ("exact", None),
            Source::Doubtful => {
                problem = Some(DOUBTFUL);
                ("exact", None)
            }
        };
        let (tail, fault) = ([answer.upper, answer.error], answer.error > accuracy);
        results.set(j, Some(method), tail, fault.into(), &own(drop_in, q, extra));
    }
    problem
}
