//! Entry points of the functions that replace other packages' moment approximations.

use extendr_api::prelude::*;
use quadtail_core::approx::{match_high_moments, rules, Choice, Matched, Moments, Reference};
use quadtail_core::distribution::Distribution;
use quadtail_core::distribution::Side;
use quadtail_core::error::{self, Error};
use quadtail_core::form::ChisqSum;
use quadtail_core::runtime::poll_at;

use crate::host::{filled_doubles, guarded};
use crate::legacy::{with_problem, Terms, MISSING};
use crate::value::Value;

/// The upper tails for a list of `q`, `lambda`, `h`, `delta`, a method and its number of cumulants.
/// Where the user needs a warning, its text is the attribute "problem". The result is NULL if R
/// must check and convert the arguments first.
#[extendr]
fn matched_tails_(call: Robj) -> Robj {
    let attempt = || {
        let mut arguments = Value::of(&call).elements();
        let q = arguments.next().filter(|q| !q.has_class())?.doubles()?;
        let terms = Terms::read(&mut arguments)?;
        let (method, order) = (arguments.next()?.text()?, arguments.next()?.number()?);
        Some(guarded(|| {
            weighted_sum(terms)
                .and_then(|form| upper_tails(q, &form, method, order))
                .or_else(|error| missing(q.len(), error))
        }))
    };
    attempt().unwrap_or_else(|| Robj::from(()))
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
                f64::from(q < 0.0)
            };
        }
    });
    Ok(with_problem(tails, problem))
}

/// The fitted chi-square's df and ncp, then the form's mean and standard deviation.
#[extendr]
fn matched_chi_square_(lambda: &[f64], method: &str, order: f64) -> Robj {
    guarded(|| {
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
    fn matched_tails_;
    fn matched_chi_square_;
}
