//! Entry points of the functions that replace other packages' moment approximations.

use extendr_api::prelude::*;
use extendr_ffi::SEXP;
use quadtail_core::internal::approx::{
    match_high_moments, rules, Choice, Matched, Moments, Reference,
};
use quadtail_core::internal::distribution::{Distribution, Side};
use quadtail_core::internal::error::{self, Error};
use quadtail_core::internal::form::ChisqSum;
use quadtail_core::internal::runtime::poll_at;

use crate::drop_in_terms::{Terms, MISSING};
use crate::host::{filled_doubles, guarded, with_problem};
use crate::numbers::{plain_number, Numbers};
use crate::value::Value;

/// The upper tails for `q`, `lambda`, `h`, `delta`, a method and its number of cumulants. Where the
/// user needs a warning, its text is the attribute "problem". The result is NULL if R must convert
/// or refuse the arguments first. Checks in R would double the time of a call, so entrypoint.c
/// registers this routine itself.
///
/// # Safety
/// Only for R to call, through `.External`.
#[no_mangle]
pub unsafe extern "C" fn quadtail_fast_matched_tails(arguments: SEXP) -> SEXP {
    let tails = || matched_tails(Value::arguments(&arguments));
    guarded(|| tails().unwrap_or_else(|| Ok(Robj::from(())))).get()
}

fn matched_tails<'a>(
    mut arguments: impl Iterator<Item = Value<'a>>,
) -> Option<error::Result<Robj>> {
    let q = Numbers::read(arguments.next()?)?;
    let terms = Terms::read(&mut arguments)?;
    let (method, order) = (arguments.next()?.text()?, plain_number(arguments.next()?)?);
    let tails =
        weighted_sum(terms).and_then(|form| upper_tails(&q.doubles(), &form, method, order));
    Some(tails.or_else(|error| missing(q.len(), error)))
}

fn upper_tails(q: &[f64], form: &ChisqSum, method: &str, order: f64) -> error::Result<Robj> {
    let continuous = !form.is_point_mass();
    let fitted = continuous.then(|| fit(form, method, order)).transpose()?;
    let mut problem = None;
    let tails = filled_doubles(q.len(), |slots| {
        for (j, (slot, &q)) in slots.iter_mut().zip(q).enumerate() {
            poll_at(j);
            *slot = if q.is_nan() {
                problem = Some(MISSING);
                f64::na()
            } else if let Some(fitted) = &fitted {
                let tail = fitted.tail(q);
                problem = problem.or(tail.problem);
                tail.p(Side::Upper)
            } else {
                // A test with no variation is no evidence.
                f64::from(q <= 0.0)
            };
        }
    });
    Ok(with_problem(tails, problem))
}

/// The fitted chi-square's df and ncp, then the form's mean and standard deviation.
#[extendr]
fn matched_chi_square_(lambda: Robj, method: &str, order: f64) -> Robj {
    guarded(|| {
        let lambda = Numbers::Doubles(Value::of(&lambda).doubles().unwrap_or_default());
        let parameters = weighted_sum(Terms::central(lambda)).and_then(|form| {
            let none = || Error::NotApplicable("The weights give no skew to the right.".into());
            if form.is_point_mass() {
                return Err(none());
            }
            let fitted = fit(&form, method, order)?;
            let extent = fitted.extent();
            match *fitted.reference() {
                Reference::ChiSquare { df, ncp } if !fitted.is_reflected() => {
                    let values = Robj::from([df, ncp, extent.centre, extent.spread]);
                    Ok(with_problem(values, fitted.tail(extent.centre).problem))
                }
                _ => Err(none()),
            }
        });
        parameters.or_else(|error| missing(4, error))
    })
}

fn weighted_sum(terms: Terms) -> error::Result<ChisqSum> {
    terms
        .form(0.0)?
        .ok_or_else(|| Error::NotApplicable(MISSING.into()))
}

fn fit(form: &ChisqSum, method: &str, order: f64) -> error::Result<Matched> {
    let rule: fn(&Moments) -> Choice = match method {
        "sw" => rules::satterthwaite_welch,
        "ltz" => rules::liu_tang_zhang,
        "ltz4" => rules::liu_tang_zhang_kurtosis,
        _ => match_high_moments,
    };
    Matched::new(method, &form.cumulants(order as usize), rule)
}

/// NA with a warning where the input is valid, and the error where it is not.
fn missing(length: usize, error: Error) -> error::Result<Robj> {
    match error {
        Error::NotApplicable(message) => {
            let values = filled_doubles(length, |slots| slots.fill(f64::na()));
            Ok(with_problem(values, Some(&message)))
        }
        invalid => Err(invalid),
    }
}

extendr_module! {
    mod approx;
    fn matched_chi_square_;
}
