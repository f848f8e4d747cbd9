//! Entry points for the d, p, q and r functions of forms and of their ratios.

use extendr_api::prelude::*;
use quadtail_core::internal::distribution::{Route, Side};
use quadtail_core::internal::error::{self, Error};
use quadtail_core::internal::form::fill_with_draws;
use quadtail_core::internal::matrix::ratio;
use quadtail_core::internal::method::{self, Form, Function, Problems, Request};
use quadtail_core::internal::runtime::memory;
use quadtail_core::internal::simd::prefetch;

use crate::host::{doubles, filled_doubles, guarded, with_problem, RGenerator};
use crate::stored::{self, Stored, DAMAGED};
use crate::value::Value;

/// `quantity` is "probability", "density" or "quantile".
fn request(quantity: &str, lower_tail: bool, log: bool, threads: f64) -> error::Result<Request> {
    let function = match quantity {
        "probability" => Function::Probability,
        "density" => Function::Density,
        "quantile" => Function::Quantile,
        _ => {
            return Err(Error::Invalid(format!(
                "there is no quantity \"{quantity}\"."
            )))
        }
    };
    Ok(Request::exact(
        function,
        Side::from_lower_tail(lower_tail),
        log,
        f64::na(),
        threads as usize,
    ))
}

/// Runs `work` on the inputs and a new vector of outputs. If there were problems, the attribute
/// "problems" says how many, where the first is, and what each status means.
fn respond(
    inputs: &Robj,
    request: &Request,
    work: impl FnOnce(&[f64], &mut [f64]) -> error::Result<Problems>,
) -> error::Result<Robj> {
    let inputs = Value::of(inputs).doubles().unwrap_or_default();
    let mut outcome = Ok(Problems::default());
    let mut outputs = filled_doubles(inputs.len() * request.width(), |outputs| {
        outcome = work(inputs, outputs);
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
}

/// `holding` says what `forms` is: one "form", a "list", or a "converted list". If a list has
/// elements that R must convert first, the result is a list of their positions.
#[extendr]
#[allow(clippy::too_many_arguments)]
fn evaluate_(
    inputs: Robj,
    forms: Robj,
    holding: &str,
    quantity: &str,
    lower_tail: bool,
    log: bool,
    method: &str,
    tol: f64,
    details: bool,
    threads: f64,
) -> Robj {
    guarded(|| {
        let (forms, method) = (Value::of(&forms), method::find(method)?);
        let request = Request {
            method,
            tol,
            details,
            ..request(quantity, lower_tail, log, threads)?
        };
        if holding == "form" {
            let form = stored::form(forms)?;
            return respond(&inputs, &request, |inputs, outputs| {
                request.for_one_form(&form, inputs, outputs)
            });
        }
        let mut unread = Vec::new();
        let stored = memory::collect(forms.elements().enumerate().map(|(k, element)| {
            Stored::read(element).unwrap_or_else(|| {
                memory::push(&mut unread, k as f64 + 1.0);
                Stored::Bad(DAMAGED)
            })
        }));
        if holding == "list" && !unread.is_empty() {
            return Ok(list!(unread = doubles(unread.into_iter())).into());
        }
        let form = |k: usize| {
            // Each form lies somewhere else in R's heap, so the next is fetched while this one runs.
            if let Some(Stored::Weights(lambda) | Stored::Sum { lambda, .. }) = stored.get(k + 1) {
                lambda.iter().step_by(8).take(32).for_each(|x| prefetch(x));
            }
            stored[k].build()
        };
        respond(&inputs, &request, |inputs, outputs| {
            Ok(request.for_many_forms(stored.len(), form, inputs, outputs))
        })
    })
}

/// The two forms are those that R has just made and inspected.
#[extendr]
fn ratio_(
    inputs: Robj,
    numerator: Robj,
    denominator: Robj,
    quantity: &str,
    lower_tail: bool,
    log: bool,
    threads: f64,
) -> Robj {
    guarded(|| {
        let request = request(quantity, lower_tail, log, threads)?;
        let forms = (
            stored::fresh_form(Value::of(&numerator))?,
            stored::fresh_form(Value::of(&denominator))?,
        );
        let (Form::Matrix(top), Form::Matrix(bottom)) = &forms else {
            return Err(Error::Invalid(DAMAGED.into()));
        };
        let law = ratio(top, bottom, request.threads)?;
        respond(&inputs, &request, |inputs, outputs| {
            Ok(request.for_distribution(&*law, inputs, outputs))
        })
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
        Ok(with_problem(
            filled_doubles(count as usize, draw),
            sum.caveat(),
        ))
    })
}

extendr_module! {
    mod family;
    fn evaluate_;
    fn ratio_;
    fn method_name_;
    fn route_names_;
    fn draws_;
}
