//! The entry point of `davies()`, `imhof()` and `farebrother()`.

mod lists;

use extendr_api::prelude::*;
use quadtail_core::classic::drop_in::{DropIn, Source};
use quadtail_core::classic::{Algorithm, Davies, Farebrother, Imhof};
use quadtail_core::error::{self, Error};
use quadtail_core::form::require;
use quadtail_core::runtime::poll;

use crate::host::guarded;
use crate::legacy::MISSING;
use crate::value::Value;
use lists::{Arguments, Field, Results};

const DOUBTFUL: &str = "No method came within 1% of the tail, so `Qq` is not to be trusted.";

/// The result for a list of the function's name and then its arguments, with NULL for a default
/// `h` or `delta`. Where the user needs a warning, its text is the attribute "problem". It is NULL
/// if R must check and convert the arguments first.
#[extendr]
fn drop_in_(arguments: Robj) -> Robj {
    let Some(call) = Arguments::read(Value::of(&arguments)) else {
        return Robj::from(());
    };
    let (fields, fill): (&[Field], fn(&_, &mut _) -> _) = match call.name {
        "davies" => (&[Field::Trace, Field::Fault, Field::Upper], davies),
        "imhof" => (&[Field::Upper, Field::Error], imhof),
        _ => (&[Field::Density, Field::Fault, Field::Upper], farebrother),
    };
    let mut results = Results::allocate(fields, call.q.len());
    guarded(move || fill(&call, &mut results).map(|problem| results.finish(problem)))
}

/// The text of a warning, if one is needed.
type Outcome = error::Result<Option<&'static str>>;

fn davies(call: &Arguments, results: &mut Results) -> Outcome {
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

fn imhof(call: &Arguments, results: &mut Results) -> Outcome {
    let [epsabs, epsrel, limit] = call.controls;
    require_limits([("epsabs", epsabs), ("epsrel", epsrel), ("limit", limit)])?;
    let aim = if epsrel > 0.0 {
        epsabs.min(epsrel)
    } else {
        epsabs
    };
    let form = call.terms.form(0.0)?;
    let drop_in = (form.as_ref()).map(|f| DropIn::new(f, |f| Some(Imhof::new(f)), aim, limit));
    Ok(answer(call, results, drop_in, aim, 1, |_, _, _| []))
}

fn farebrother(call: &Arguments, results: &mut Results) -> Outcome {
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
    call: &Arguments,
    results: &mut Results,
    drop_in: Option<DropIn<A>>,
    accuracy: f64,
    fault_if_missing: i32,
    own: impl Fn(&DropIn<A>, f64, Option<A::Extra>) -> [f64; N],
) -> Option<&'static str> {
    let mut problem = None;
    for (j, &q) in call.q.iter().enumerate() {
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

extendr_module! {
    mod classic;
    fn drop_in_;
}
