//! What the replacements for other packages' functions share: their arguments and their warnings.

use extendr_api::prelude::*;
use quadtail_core::error::{self, Error};
use quadtail_core::form::{require, ChisqSum};

use crate::value::Value;

pub const MISSING: &str = "The input has NA or NaN, which gives NA.";

/// The arguments `lambda`, `h` and `delta`.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    lambda: &'a [f64],
    h: &'a [f64],
    delta: &'a [f64],
}

impl<'a> Terms<'a> {
    pub fn central(lambda: &'a [f64]) -> Self {
        Self {
            lambda,
            h: &[1.0],
            delta: &[0.0],
        }
    }

    /// The next three values, with NULL for a default `h` or `delta`. None if R must convert or
    /// refuse them.
    pub fn read(values: &mut impl Iterator<Item = Value<'a>>) -> Option<Self> {
        let usual = Self::central(values.next()?.plain_doubles()?);
        let mut per_weight = |default: &'a [f64]| match values.next()? {
            value if value.is_null() => Some(default),
            value => value
                .plain_doubles()
                .filter(|given| given.len() == usual.lambda.len()),
        };
        let (h, delta) = (per_weight(usual.h)?, per_weight(usual.delta)?);
        Some(Self { h, delta, ..usual })
    }

    /// The form, or none if it has a missing value. That is no error, so that a scan goes on.
    pub fn form(self, sigma: f64) -> error::Result<Option<ChisqSum>> {
        let Self { lambda, h, delta } = self;
        ChisqSum::new(lambda, h, delta, sigma)
            .map(Some)
            .or_else(|error| {
                for (name, values) in [("h", h), ("delta", delta)] {
                    let allowed =
                        |value: f64| value.is_nan() || (0.0..f64::INFINITY).contains(&value);
                    require(name, values, "finite and not negative", allowed)?;
                }
                if [lambda, h, delta].into_iter().flatten().any(|x| x.is_nan()) {
                    return Ok(None);
                }
                Err(Error::Invalid(error.to_string().replace("`df`", "`h`")))
            })
    }
}

/// The result, with the text of any warning as the attribute that `warn_of_problem()` reads.
pub fn with_problem(mut result: Robj, problem: Option<&str>) -> Robj {
    if let Some(problem) = problem {
        result
            .set_attrib("problem", problem)
            .expect("a vector takes an attribute");
    }
    result
}
