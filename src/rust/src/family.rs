//! Entry points for the d, p, q and r functions of forms and of their ratios.

use extendr_api::prelude::*;
use quadtail_core::distribution::{Route, Side};
use quadtail_core::error::{self, Error};
use quadtail_core::form::sample::fill_with_draws;
use quadtail_core::matrix::Ratio;
use quadtail_core::method::batch::{Function, Problems, Request};
use quadtail_core::method::{self, Form};
use quadtail_core::runtime::memory;
use quadtail_core::simd::prefetch;

use crate::host::{attempt, filled_doubles, guarded, RGenerator};
use crate::stored::{self, Stored, DAMAGED};
use crate::value::Value;

/// Reads the list that `new_request()` has checked.
fn request(fields: Value) -> error::Result<Request> {
    let flag = |name: &str| fields.field(name).flag() == Some(true);
    let number = |name: &str| fields.field(name).number().unwrap_or_default();
    Ok(Request {
        function: match fields.field("what").text() {
            Some("density") => Function::Density,
            Some("quantile") => Function::Quantile,
            _ => Function::Probability,
        },
        side: Side::from_lower_tail(flag("lower_tail")),
        log: flag("log"),
        method: method::find(fields.field("method").text().unwrap_or_default())?,
        tol: number("tol"),
        details: flag("details"),
        missing: f64::na(),
        threads: number("threads") as usize,
    })
}

/// Runs `work` on the inputs and a new vector of outputs. If there were problems, the attribute
/// "problems" says how many, where the first is, and what each status means.
fn respond(
    inputs: &Robj,
    fields: &Robj,
    work: impl FnOnce(Request, &[f64], &mut [f64]) -> error::Result<Problems>,
) -> Robj {
    guarded(|| {
        let (request, inputs) = (request(Value::of(fields))?, Value::of(inputs));
        let mut outcome = Ok(Problems::default());
        let mut outputs = filled_doubles(inputs.len() * request.width(), |outputs| {
            outcome = work(request, inputs.doubles().unwrap_or_default(), outputs);
        });
        let problems = outcome?;
        if let Some((first, status)) = problems.first {
            let summary = list!(
                count = problems.count as f64,
                first = first as f64 + 1.0,
                status = status as f64,
                messages = problems.messages()
            );
            outputs
                .set_attrib("problems", summary)
                .expect("a vector takes an attribute");
        }
        Ok(outputs)
    })
}

#[extendr]
fn one_form_(inputs: Robj, form: Robj, request: Robj) -> Robj {
    respond(&inputs, &request, |request, inputs, outputs| {
        request.for_one_form(&stored::form(Value::of(&form))?, inputs, outputs)
    })
}

/// NULL if R has yet to convert the list, and some element needs that.
#[extendr]
fn many_forms_(inputs: Robj, forms: Robj, request: Robj, is_converted: bool) -> Robj {
    let mut needs_conversion = false;
    let read = |element| {
        Stored::read(element).unwrap_or_else(|| {
            needs_conversion = !is_converted;
            Stored::Bad(DAMAGED)
        })
    };
    let stored = match attempt(|| Ok(memory::collect(Value::of(&forms).elements().map(read)))) {
        Ok(_) if needs_conversion => return ().into(),
        Ok(stored) => stored,
        Err(failure) => return failure,
    };
    respond(&inputs, &request, |request, inputs, outputs| {
        let form = |k: usize| {
            // Each form lies somewhere else in R's heap, so the next is fetched while this one runs.
            if let Some(Stored::Weights(lambda) | Stored::Sum { lambda, .. }) = stored.get(k + 1) {
                lambda.iter().step_by(8).take(32).for_each(|x| prefetch(x));
            }
            stored[k].build()
        };
        Ok(request.for_many_forms(stored.len(), form, inputs, outputs))
    })
}

#[extendr]
fn ratio_(inputs: Robj, numerator: Robj, denominator: Robj, request: Robj) -> Robj {
    respond(&inputs, &request, |request, inputs, outputs| {
        let forms = (
            stored::form(Value::of(&numerator))?,
            stored::form(Value::of(&denominator))?,
        );
        let (Form::Matrix(top), Form::Matrix(bottom)) = &forms else {
            return Err(Error::Invalid(DAMAGED.into()));
        };
        let ratio = Ratio::new(top, bottom, request.threads)?;
        Ok(request.for_distribution(&ratio, inputs, outputs))
    })
}

/// The routes of the method "auto".
#[extendr]
fn route_names_() -> Vec<&'static str> {
    Route::NAMES.into()
}

/// The main name of a method.
#[extendr]
fn method_name_(method: &str) -> Robj {
    guarded(|| Ok(method::find(method)?.names[0]))
}

#[extendr]
fn draws_(count: f64, form: Robj, threads: f64) -> Robj {
    guarded(|| {
        let form = stored::form(Value::of(&form))?;
        let sum = form.weights(threads as usize)?;
        let draw = |draws: &mut [f64]| fill_with_draws(&sum, &mut RGenerator::acquire(), draws);
        Ok(filled_doubles(count as usize, draw))
    })
}

extendr_module! {
    mod family;
    fn one_form_;
    fn many_forms_;
    fn ratio_;
    fn method_name_;
    fn route_names_;
    fn draws_;
}
