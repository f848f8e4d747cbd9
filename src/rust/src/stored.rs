//! Forms as R holds them. `?"quadtail-forms"` describes the format.

use quadtail_core::error::{Error, Result};
use quadtail_core::form::{require, ChisqSum};
use quadtail_core::matrix::MatrixForm;
use quadtail_core::method::Form;

use crate::stored_matrix::StoredMatrix;
use crate::value::Value;

/// The newest version of the format that this build reads.
const FORMAT_VERSION: i32 = 2;

/// Slices of R's memory, so that checking and copying can be left to other threads.
#[derive(Clone, Copy)]
pub enum Stored<'a> {
    Weights(&'a [f64]),
    Sum {
        lambda: &'a [f64],
        df: &'a [f64],
        ncp: &'a [f64],
        sigma: f64,
        shift: f64,
    },
    Matrices {
        sigma: StoredMatrix<'a>,
        a: Option<StoredMatrix<'a>>,
        mu: Option<&'a [f64]>,
        linear: Option<&'a [f64]>,
        shift: f64,
    },
    /// Why there is no form.
    Bad(&'a str),
}

pub const DAMAGED: &str = "`form` is damaged; build it again with `chisq_sum()` or `quadform()`.";
const TOO_NEW: &str = "`form` was saved by a later version of quadtail; please update.";

impl<'a> Stored<'a> {
    /// `None` for a value that R must convert or refuse first.
    pub fn read(value: Value<'a>) -> Option<Self> {
        if !value.has_class() {
            return value
                .plain_doubles()
                .filter(|weights| !weights.is_empty())
                .map(Self::Weights);
        }
        if value.inherits(c"quadtail_failure") {
            return value.text().map(Self::Bad);
        }
        value
            .inherits(c"quadtail_form")
            .then(|| match value.field("version").integers() {
                Some([1..=FORMAT_VERSION]) => {
                    Self::read_fields(value).unwrap_or(Self::Bad(DAMAGED))
                }
                Some([later]) if *later > FORMAT_VERSION => Self::Bad(TOO_NEW),
                _ => Self::Bad(DAMAGED),
            })
    }

    fn read_fields(value: Value<'a>) -> Option<Self> {
        if value.inherits(c"chisq_sum") {
            return Some(Self::Sum {
                lambda: value.field("lambda").doubles()?,
                df: value.field("df").doubles()?,
                ncp: value.field("ncp").doubles()?,
                sigma: value.field("sigma").number()?,
                shift: value.field("shift").number()?,
            });
        }
        Some(Self::Matrices {
            sigma: StoredMatrix::read(value.field("Sigma"))?,
            a: optional(value.field("A"), StoredMatrix::read)?,
            mu: optional(value.field("mu"), Value::doubles)?,
            linear: optional(value.field("linear"), Value::doubles)?,
            shift: optional(value.field("shift"), Value::number)?.unwrap_or_default(),
        })
    }

    pub fn build(self) -> Result<Form<'a>> {
        Ok(match self {
            Self::Weights(lambda) => Form::Sum(ChisqSum::central(lambda).or_else(|error| {
                // The user called these `form`, not `lambda`.
                require("form", lambda, "finite weights", f64::is_finite).and(Err(error))
            })?),
            Self::Sum {
                lambda,
                df,
                ncp,
                sigma,
                shift,
            } => Form::Sum(ChisqSum::new(lambda, df, ncp, sigma)?.with_shift(shift)?),
            Self::Matrices {
                sigma,
                a,
                mu,
                linear,
                shift,
            } => {
                let a = a.map(StoredMatrix::build).transpose()?;
                Form::Matrix(MatrixForm::new(sigma.build()?, a, mu)?.with_linear(linear, shift)?)
            }
            Self::Bad(reason) => return Err(Error::Invalid(reason.into())),
        })
    }
}

/// A form that R has already converted.
pub fn form(value: Value<'_>) -> Result<Form<'_>> {
    Stored::read(value).unwrap_or(Stored::Bad(DAMAGED)).build()
}

/// `Some(None)` for NULL, and `None` for a value that `read` rejects.
fn optional<'a, T>(value: Value<'a>, read: fn(Value<'a>) -> Option<T>) -> Option<Option<T>> {
    if value.is_null() {
        Some(None)
    } else {
        read(value).map(Some)
    }
}
