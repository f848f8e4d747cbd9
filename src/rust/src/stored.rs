//! Forms as R holds them. `?"quadtail-forms"` describes the format.

use quadtail_core::internal::error::{Error, Result};
use quadtail_core::internal::form::{require, ChisqSum, DoubleDouble, Layout, Rounding};
use quadtail_core::internal::matrix::{MatrixForm, Symmetric};
use quadtail_core::internal::method::Form;

use crate::labels::are_misaligned;
use crate::stored_matrix::StoredMatrix;
use crate::value::Value;

/// The newest version of the format that this build reads.
const FORMAT_VERSION: i32 = 2;

/// Slices of R's memory, so that checking and copying can be left to other threads.
pub enum Stored<'a> {
    Weights(&'a [f64]),
    Sum {
        lambda: &'a [f64],
        df: &'a [f64],
        ncp: &'a [f64],
        sigma: f64,
        shift: f64,
        rounding: Option<&'a [f64]>,
    },
    /// Boxed, so that a long list of weights stays small.
    Matrices(Box<Matrices<'a>>),
    /// Why there is no form.
    Bad(&'a str),
}

pub struct Matrices<'a> {
    sigma: StoredMatrix<'a>,
    a: Option<StoredMatrix<'a>>,
    mu: Option<&'a [f64]>,
    linear: Option<&'a [f64]>,
    shift: f64,
}

pub const DAMAGED: &str = "`form` is damaged; build it again with `chisq_sum()` or `quadform()`.";
const MISALIGNED: &str =
    "`form` has the same names in different orders. Give its parts to `quadform()`, which aligns them.";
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
        // The doubles of a class such as integer64 are not its numbers.
        let doubles = |field: Value<'a>| (!field.has_class()).then(|| field.doubles())?;
        let number = |field: Value<'a>| (!field.has_class()).then(|| field.number())?;
        if value.inherits(c"chisq_sum") {
            return Some(Self::Sum {
                lambda: doubles(value.field("lambda"))?,
                df: doubles(value.field("df"))?,
                ncp: doubles(value.field("ncp"))?,
                sigma: number(value.field("sigma"))?,
                shift: number(value.field("shift"))?,
                rounding: optional(value.field("rounding"), doubles)?,
            });
        }
        let parts @ [sigma, a, mu, linear] =
            ["Sigma", "A", "mu", "linear"].map(|name| value.field(name));
        if are_misaligned(parts.into_iter().filter(|part| !part.is_null())) {
            return Some(Self::Bad(MISALIGNED));
        }
        Some(Self::Matrices(Box::new(Matrices {
            sigma: StoredMatrix::read(sigma)?,
            a: optional(a, StoredMatrix::read)?,
            mu: optional(mu, doubles)?,
            linear: optional(linear, doubles)?,
            shift: optional(value.field("shift"), number)?.unwrap_or_default(),
        })))
    }

    /// The rows of its matrices, taking any that are not dense to be many; 0 for a sum.
    pub fn rows(&self) -> usize {
        match self {
            Self::Matrices(form) => match form.sigma {
                StoredMatrix::Dense(rows, _) => rows,
                _ => usize::MAX,
            },
            _ => 0,
        }
    }

    /// The form, with its matrices checked in case they were edited by hand.
    pub fn build(&self) -> Result<Form<'a>> {
        self.build_checking(Symmetric::require_intact)
    }

    fn build_checking(&self, check: fn(&Symmetric<'a>, &str) -> Result<()>) -> Result<Form<'a>> {
        let matrix = |stored: StoredMatrix<'a>, name: &str| {
            stored
                .build()
                .and_then(|matrix| check(&matrix, name).and(Ok(matrix)))
        };
        Ok(match *self {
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
                rounding,
            } => {
                let sum = ChisqSum::new(lambda, df, ncp, sigma)?;
                Form::Sum(match rounding {
                    None => sum.with_shift(shift)?,
                    Some(numbers) => with_rounding(sum, shift, numbers)?,
                })
            }
            Self::Matrices(ref matrices) => {
                let Matrices {
                    sigma,
                    a,
                    mu,
                    linear,
                    shift,
                } = **matrices;
                let a = a.map(|a| matrix(a, "A")).transpose()?;
                Form::Matrix(
                    MatrixForm::new(matrix(sigma, "Sigma")?, a, mu)?.with_linear(linear, shift)?,
                )
            }
            Self::Bad(reason) => return Err(Error::Invalid(reason.into())),
        })
    }
}

/// The names of the numbers in a sum's field `rounding`.
pub const ROUNDING_NAMES: [&str; 10] = [
    "covariance",
    "matrix",
    "dropped",
    "vector",
    "fixed",
    "constant",
    "sigma",
    "floor",
    "ceiling",
    "shift",
];

/// That field, if the sum needs one. Its last number is what a double leaves out of the shift.
pub fn rounding_numbers(sum: &ChisqSum) -> Option<[f64; 10]> {
    let low = sum.precise_shift().low;
    let none = Rounding::none(Layout::Polynomial);
    let of = sum.rounding().or((low != 0.0).then_some(&none))?;
    let covariance = f64::from(of.layout == Layout::Covariance);
    Some([
        covariance,
        of.matrix,
        of.dropped,
        of.vector,
        of.fixed,
        of.constant,
        of.sigma,
        of.floor,
        of.ceiling,
        low,
    ])
}

fn with_rounding(sum: ChisqSum, high: f64, numbers: &[f64]) -> Result<ChisqSum> {
    let &[covariance, matrix, dropped, vector, fixed, constant, sigma, floor, ceiling, low] =
        numbers
    else {
        return Err(Error::Invalid(DAMAGED.into()));
    };
    if !(numbers[..7].iter().all(|&size| size >= 0.0) && floor <= ceiling) {
        return Err(Error::Invalid(DAMAGED.into()));
    }
    let layout = if covariance == 0.0 {
        Layout::Polynomial
    } else {
        Layout::Covariance
    };
    let rounding = Rounding {
        layout,
        matrix,
        dropped,
        vector,
        fixed,
        constant,
        sigma,
        floor,
        ceiling,
    };
    Ok(sum
        .with_shift(DoubleDouble { high, low })?
        .with_origin(rounding, None))
}

/// A form that R has already converted.
pub fn form(value: Value<'_>) -> Result<Form<'_>> {
    Stored::read(value).unwrap_or(Stored::Bad(DAMAGED)).build()
}

/// The same, where R has just inspected its matrices.
pub fn fresh_form(value: Value<'_>) -> Result<Form<'_>> {
    Stored::read(value)
        .unwrap_or(Stored::Bad(DAMAGED))
        .build_checking(|_, _| Ok(()))
}

/// `Some(None)` for NULL, and `None` for a value that `read` rejects.
fn optional<'a, T>(value: Value<'a>, read: fn(Value<'a>) -> Option<T>) -> Option<Option<T>> {
    if value.is_null() {
        Some(None)
    } else {
        read(value).map(Some)
    }
}
