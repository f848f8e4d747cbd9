//! Entry points of the functions that replace other packages' moment approximations.

use extendr_api::prelude::*;
use quadtail_core::approx::{match_high_moments, rules, Choice, Matched, Moments, Reference};
use quadtail_core::distribution::Distribution;
use quadtail_core::error::{self, Error};
use quadtail_core::form::{require, ChisqSum};
use quadtail_core::runtime::poll;
use quadtail_core::tail::Side;

use crate::host::{filled_doubles, guarded};

/// The upper tails at `q`. Where the user needs a warning, its text is the attribute "problem".
#[extendr]
fn matched_tails_(
    q: &[f64],
    lambda: &[f64],
    h: &[f64],
    delta: &[f64],
    method: &str,
    order: f64,
) -> Robj {
    guarded(|| {
        let fitted = weighted_sum(lambda, h, delta).and_then(|form| {
            let continuous = !form.is_point_mass();
            continuous.then(|| fit(&form, method, order)).transpose()
        });
        let fitted = match fitted {
            Ok(fitted) => fitted,
            Err(error) => return missing(q.len(), error),
        };
        let mut problem = None;
        let tails = filled_doubles(q.len(), |slots| {
            for (j, (slot, &q)) in slots.iter_mut().zip(q).enumerate() {
                if j % 4096 == 4095 {
                    poll();
                }
                *slot = if q.is_nan() {
                    problem = Some("`q` has NA or NaN, which gives NA");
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
        Ok(match problem {
            Some(problem) => with_problem(tails, problem),
            None => tails,
        })
    })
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
                    Ok(match fitted.tail(extent.centre).problem {
                        Some(problem) => with_problem(values, problem),
                        None => values,
                    })
                }
                _ => Err(none()),
            }
        });
        parameters.or_else(|error| missing(4, error))
    })
}

/// A missing weight is not an error, so that a scan over many forms goes on.
fn weighted_sum(lambda: &[f64], h: &[f64], delta: &[f64]) -> error::Result<ChisqSum> {
    for (name, values) in [("h", h), ("delta", delta)] {
        require(name, values, "finite and not negative", |value| {
            (0.0..f64::INFINITY).contains(&value)
        })?;
    }
    if lambda.iter().any(|weight| weight.is_nan()) {
        let message = "The weights have NA or NaN, which gives NA.";
        return Err(Error::NotApplicable(message.into()));
    }
    ChisqSum::new(lambda, h, delta, 0.0)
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
            Ok(with_problem(values, &message))
        }
        invalid => Err(invalid),
    }
}

fn with_problem(mut values: Robj, problem: &str) -> Robj {
    values
        .set_attrib("problem", problem)
        .expect("a vector takes an attribute");
    values
}

extendr_module! {
    mod approx;
    fn matched_tails_;
    fn matched_chi_square_;
}
