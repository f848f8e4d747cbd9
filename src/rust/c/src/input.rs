//! The caller's pointers as checked slices and matrices.

use quadtail_core::internal::form::MAX_TERMS;
use quadtail_core::internal::matrix::{
    write_symmetric_part, Symmetric, MAX_DENSE_ROWS, ON_OWN_SCALE,
};
use quadtail_core::internal::runtime::memory;

use crate::status::Status;

/// An array that may be NULL only if it is empty.
///
/// # Safety
/// A pointer that is not NULL has `length` doubles behind it, which stay unchanged during the call.
pub unsafe fn vector<'a>(start: *const f64, length: usize) -> Result<&'a [f64], Status> {
    if length > MAX_TERMS {
        return Err(Status::BadSize);
    }
    array(start, length)
}

/// # Safety
/// As for [`vector`].
pub unsafe fn optional<'a>(start: *const f64, length: usize) -> Result<Option<&'a [f64]>, Status> {
    (!start.is_null())
        .then(|| vector(start, length))
        .transpose()
}

/// A covariance matrix, as finite and symmetric as the R package requires.
///
/// # Safety
/// As for [`vector`], with `rows * rows` doubles.
pub unsafe fn covariance<'a>(start: *const f64, rows: usize) -> Result<Symmetric<'a>, Status> {
    let is_addressable = || rows * rows <= isize::MAX as usize / size_of::<f64>();
    if !(1..=MAX_DENSE_ROWS).contains(&rows) || !is_addressable() {
        return Err(Status::BadSize);
    }
    let values = array(start, rows * rows)?;
    let given = Symmetric::dense(rows, values)?;
    if given.is_plainly_symmetric() {
        return Ok(given);
    }
    let found = given.inspect(ON_OWN_SCALE);
    if found.has_non_finite {
        return Err(Status::NotFinite);
    } else if found.refused_gap().is_some() {
        return Err(Status::NotSymmetric);
    }
    let mut part = memory::filled(values.len(), 0.0);
    write_symmetric_part(rows, values, &mut part);
    let values = part.into();
    Ok(Symmetric::Dense { rows, values })
}

unsafe fn array<'a>(start: *const f64, length: usize) -> Result<&'a [f64], Status> {
    if length == 0 {
        Ok(&[])
    } else if start.is_null() || !start.is_aligned() {
        Err(Status::BadPointer)
    } else {
        Ok(std::slice::from_raw_parts(start, length))
    }
}

pub fn require(
    values: &[f64],
    holds: impl Fn(f64) -> bool,
    otherwise: Status,
) -> Result<(), Status> {
    // With no early exit, the loop vectorises.
    let all_hold = values.iter().fold(true, |all, &value| all & holds(value));
    all_hold.then_some(()).ok_or(otherwise)
}
