//! Entry points of the functions that replace other packages' moment approximations.

use extendr_api::prelude::*;
use extendr_ffi::R_DimSymbol;
use quadtail_core::approx::{match_high_moments, rules, Choice, Matched, Moments, Reference};
use quadtail_core::distribution::Distribution;
use quadtail_core::error::{self, Error};
use quadtail_core::form::{require, ChisqSum};
use quadtail_core::kernel::poll_at;
use quadtail_core::tail::Side;

use crate::host::{filled_doubles, guarded};
use crate::value::Value;

const MISSING: &str = "The input has NA or NaN, which gives NA.";

/// The upper tails for a list of `q`, `lambda`, `h`, `delta`, a method and its number of cumulants.
/// Where the user needs a warning, its text is the attribute "problem". The result is NULL if R
/// must check and convert the arguments first.
#[extendr]
fn matched_tails_(call: Robj) -> Robj {
    let attempt = || {
        let mut arguments = Value::of(&call).elements();
        let q = plain(arguments.next()?)?;
        let lambda = plain(arguments.next()?)?;
        let mut per_weight = |default: &'static [f64]| match arguments.next()? {
            value if value.is_null() => Some(default),
            value => plain(value).filter(|values| values.len() == lambda.len()),
        };
        let (h, delta) = (per_weight(&[1.0])?, per_weight(&[0.0])?);
        let (method, order) = (arguments.next()?.text()?, arguments.next()?.number()?);
        Some(guarded(|| {
            weighted_sum(lambda, h, delta)
                .and_then(|form| upper_tails(q, &form, method, order))
                .or_else(|error| missing(q.len(), error))
        }))
    };
    attempt().unwrap_or_else(|| Robj::from(()))
}

/// Doubles with no class and no dimensions.
fn plain(value: Value<'_>) -> Option<&[f64]> {
    // SAFETY: R sets its predefined symbols once, at start-up.
    let is_vector = value.attribute(unsafe { R_DimSymbol }).is_null();
    value.doubles().filter(|_| is_vector && !value.has_class())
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
        let parameters = weighted_sum(lambda, &[1.0], &[0.0]).and_then(|form| {
            let none = || Error::NotApplicable("`lambda` gives no skew to the right.".into());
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

/// A missing value is not an error, so that a scan over many forms goes on.
fn weighted_sum(lambda: &[f64], h: &[f64], delta: &[f64]) -> error::Result<ChisqSum> {
    ChisqSum::new(lambda, h, delta, 0.0).or_else(|error| {
        let allowed = |value: f64| !(value < 0.0 || value == f64::INFINITY);
        require("h", h, "finite and not negative", allowed)?;
        require("delta", delta, "finite and not negative", allowed)?;
        Err(
            if [lambda, h, delta].into_iter().flatten().any(|x| x.is_nan()) {
                Error::NotApplicable(MISSING.into())
            } else {
                Error::Invalid(error.to_string().replace("`df`", "`h`"))
            },
        )
    })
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

fn with_problem(mut values: Robj, problem: Option<&str>) -> Robj {
    if let Some(problem) = problem {
        values
            .set_attrib("problem", problem)
            .expect("a vector takes an attribute");
    }
    values
}

extendr_module! {
    mod approx;
    fn matched_tails_;
    fn matched_chi_square_;
}
