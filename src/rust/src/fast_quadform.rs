//! `quadform()` for arguments that need no tidying, in one pass over each matrix.
//!
//! The checks in R would take longer than the tail of a small form, so entrypoint.c registers these
//! routines itself. They accept only what R would store unchanged and in silence.

use std::ops::RangeInclusive;

use extendr_api::prelude::*;
use extendr_ffi::{R_NilValue, Rf_ScalarInteger, Rf_allocVector, INTEGER, REAL, SEXP, SEXPTYPE};
use quadtail_core::internal::matrix::{is_zero_off_diagonal, Symmetric, MAX_DENSE_ROWS};

use crate::host::{attempt, Rf_ScalarReal};
use crate::labels::{are_plainly_aligned, has_labels};
use crate::named_list::NamedList;
use crate::numbers::{plain_number, Numbers};
use crate::value::Value;

/// With its largest diagonal entry in this range, a matrix needs no word about its scale.
const ORDINARY_SIZES: RangeInclusive<f64> = 1e-100..=1e100;

/// Takes the arguments of `quadform()`. Returns the form, or NULL if anything is out of the ordinary.
///
/// # Safety
/// Only for R to call, through `.External`.
#[no_mangle]
pub unsafe extern "C" fn quadtail_fast_quadform(arguments: SEXP) -> SEXP {
    match attempt(|| Ok(Parts::read(Value::arguments(&arguments)))) {
        Ok(Some(parts)) => parts.build(),
        Ok(None) => R_NilValue,
        Err(failure) => failure.get(),
    }
}

/// Returns its argument if that is a dense covariance matrix to be stored as it is, or else NULL.
///
/// # Safety
/// Only for R to call, through `.External`.
#[no_mangle]
pub unsafe extern "C" fn quadtail_fast_tidy_matrix(arguments: SEXP) -> SEXP {
    let read = || {
        let matrix = Value::arguments(&arguments).next()?;
        are_plainly_aligned([matrix]).then(|| read_covariance(matrix))?
    };
    match attempt(|| Ok(read())) {
        Ok(Some((_, Matrix::Dense(matrix)))) => matrix.sexp(),
        Ok(_) => R_NilValue,
        Err(failure) => failure.get(),
    }
}

struct Parts<'a> {
    sigma: Matrix<'a>,
    a: Option<Matrix<'a>>,
    mu: Option<Numbers<'a>>,
    linear: Option<Numbers<'a>>,
    shift: f64,
}

#[derive(Clone, Copy)]
enum Matrix<'a> {
    Dense(Value<'a>),
    /// Every `stride`-th of the numbers.
    Diagonal {
        numbers: Numbers<'a>,
        stride: usize,
    },
}

impl<'a> Parts<'a> {
    fn read(mut arguments: impl Iterator<Item = Value<'a>>) -> Option<Self> {
        let mut next = || arguments.next();
        let (sigma, a, mu, linear) = (next()?, next()?, next()?, next()?);
        let shift = plain_number(next()?).filter(|shift| shift.is_finite())?;
        let given = [sigma, a, mu, linear].into_iter().filter(|x| !x.is_null());
        let (rows, sigma) = are_plainly_aligned(given).then(|| read_covariance(sigma))??;
        let is_used = |linear: &Numbers| linear.iter().any(|x| x != 0.0);
        Some(Self {
            sigma,
            a: optional(a, |a| read_weights(a, rows))?,
            mu: optional(mu, |mu| read_vector(mu, rows))?,
            linear: optional(linear, |linear| read_vector(linear, rows))?.filter(is_used),
            shift,
        })
    }

    /// The list that `?"quadtail-forms"` describes.
    ///
    /// # Safety
    /// Only on R's thread.
    unsafe fn build(self) -> SEXP {
        let added = usize::from(self.linear.is_some()) + usize::from(self.shift != 0.0);
        let mut form = NamedList::new(4 + added);
        form.push("Sigma", self.sigma.stored());
        form.push("A", self.a.map_or(R_NilValue, |a| a.stored()));
        form.push("mu", self.mu.map_or(R_NilValue, |mu| copied(mu, 1)));
        if let Some(linear) = self.linear {
            form.push("linear", copied(linear, 1));
        }
        if self.shift != 0.0 {
            form.push("shift", Rf_ScalarReal(self.shift));
        }
        form.push("version", Rf_ScalarInteger(if added > 0 { 2 } else { 1 }));
        form.finish_as(&["quadform", "quadtail_form"])
    }
}

impl Matrix<'_> {
    /// # Safety
    /// Only on R's thread.
    unsafe fn stored(self) -> SEXP {
        let (numbers, stride) = match self {
            Self::Dense(matrix) => return matrix.sexp(),
            Self::Diagonal { numbers, stride } => (numbers, stride),
        };
        let rows = numbers.len().div_ceil(stride);
        let mut columns = NamedList::new(3);
        for (name, length) in [("p", rows + 1), ("i", rows)] {
            let counting = Rf_allocVector(SEXPTYPE::INTSXP, length as isize);
            let slots = std::slice::from_raw_parts_mut(INTEGER(counting), length);
            slots.iter_mut().zip(0..).for_each(|(slot, k)| *slot = k);
            columns.push(name, counting);
        }
        columns.push("x", copied(numbers, stride));
        columns.finish()
    }
}

/// Every `stride`-th of at least one number, as doubles with no attributes.
///
/// # Safety
/// Only on R's thread.
unsafe fn copied(numbers: Numbers, stride: usize) -> SEXP {
    let length = numbers.len().div_ceil(stride);
    let copy = Rf_allocVector(SEXPTYPE::REALSXP, length as isize);
    let slots = std::slice::from_raw_parts_mut(REAL(copy), length);
    (slots.iter_mut().enumerate()).for_each(|(k, slot)| *slot = numbers.at(k * stride));
    copy
}

/// `Some(None)` for NULL, and `None` for a value that `read` declines.
fn optional<'a, T>(value: Value<'a>, read: impl Fn(Value<'a>) -> Option<T>) -> Option<Option<T>> {
    (value.is_null().then_some(None)).or_else(|| read(value).map(Some))
}

fn read_covariance(value: Value<'_>) -> Option<(usize, Matrix<'_>)> {
    let rows = usize::try_from(*value.dim()?.first()?).ok()?;
    let matrix = read_square(value, rows, |variance| variance >= 0.0)?;
    // Compressed columns have no place for names, so R attaches them.
    (matches!(matrix, Matrix::Dense(_)) || !has_labels(value)).then_some((rows, matrix))
}

fn read_weights(value: Value<'_>, rows: usize) -> Option<Matrix<'_>> {
    if value.dim().is_some() {
        return read_square(value, rows, f64::is_finite);
    }
    let numbers = read_vector(value, rows).filter(|numbers| is_ordinary(numbers.iter()))?;
    Some(Matrix::Diagonal { numbers, stride: 1 })
}

fn read_square(value: Value<'_>, rows: usize, allows: fn(f64) -> bool) -> Option<Matrix<'_>> {
    if value.has_class() || rows > MAX_DENSE_ROWS || value.dim()? != [rows as i32; 2] {
        return None;
    }
    let (values, stride) = (value.doubles()?, rows + 1);
    let diagonal = || values.iter().copied().step_by(stride);
    if !diagonal().all(allows) || !is_ordinary(diagonal()) {
        return None;
    }
    if is_zero_off_diagonal(rows, values) {
        let numbers = Numbers::Doubles(values);
        return Some(Matrix::Diagonal { numbers, stride });
    }
    let matrix = Symmetric::dense(rows, values).ok()?;
    matrix
        .is_plainly_symmetric()
        .then_some(Matrix::Dense(value))
}

fn read_vector(value: Value<'_>, rows: usize) -> Option<Numbers<'_>> {
    let numbers = (value.len() == rows).then(|| Numbers::read(value))??;
    numbers.iter().all(f64::is_finite).then_some(numbers)
}

fn is_ordinary(diagonal: impl Iterator<Item = f64>) -> bool {
    ORDINARY_SIZES.contains(&diagonal.fold(0.0, |largest: f64, x| largest.max(x.abs())))
}
