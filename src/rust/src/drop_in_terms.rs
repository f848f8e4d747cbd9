//! What the replacements for other packages' functions share: their terms.

use quadtail_core::internal::error::{self, Error};
use quadtail_core::internal::form::{require, ChisqSum, MAX_TERMS};

use crate::labels::has_labels;
use crate::numbers::Numbers;
use crate::value::Value;

pub const MISSING: &str = "The input has NA or NaN, which gives NA.";

/// The arguments `lambda`, `h` and `delta`.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    lambda: Numbers<'a>,
    h: Numbers<'a>,
    delta: Numbers<'a>,
}

impl<'a> Terms<'a> {
    pub fn central(lambda: Numbers<'a>) -> Self {
        Self {
            lambda,
            h: Numbers::Doubles(&[1.0]),
            delta: Numbers::Doubles(&[0.0]),
        }
    }

    /// The next three values, of any shape, with NULL for a default `h` or `delta`. None if R must
    /// convert, align or refuse them.
    pub fn read(values: &mut impl Iterator<Item = Value<'a>>) -> Option<Self> {
        // Counted before the data is touched, which would expand a compact sequence.
        let lambda = values.next().filter(|lambda| lambda.len() <= MAX_TERMS)?;
        let usual = Self::central(Numbers::read(lambda)?);
        let mut per_weight = |default| match values.next()? {
            value if value.is_null() => Some(default),
            value if value.len() != lambda.len() => None,
            value if has_labels(value) && has_labels(lambda) => None,
            value => Numbers::read(value),
        };
        let (h, delta) = (per_weight(usual.h)?, per_weight(usual.delta)?);
        Some(Self { h, delta, ..usual })
    }

    /// The form, or none if it has a missing value. That is no error, so that a scan goes on.
    pub fn form(self, sigma: f64) -> error::Result<Option<ChisqSum>> {
        let (lambda, h, delta) = (
            self.lambda.doubles(),
            self.h.doubles(),
            self.delta.doubles(),
        );
        ChisqSum::new(&lambda, &h, &delta, sigma)
            .map(Some)
            .or_else(|error| {
                for (name, values) in [("h", &h), ("delta", &delta)] {
                    let allowed =
                        |value: f64| value.is_nan() || (0.0..f64::INFINITY).contains(&value);
                    require(name, values, "finite and not negative", allowed)?;
                }
                if (lambda.iter().chain(&*h).chain(&*delta)).any(|x| x.is_nan()) {
                    return Ok(None);
                }
                Err(Error::Invalid(error.to_string().replace("`df`", "`h`")))
            })
    }
}
