//! The lists that `davies()`, `imhof()` and `farebrother()` return.

use std::slice;

use extendr_api::prelude::*;
use extendr_ffi::{
    R_NaString, Rf_allocMatrix, Rf_allocVector, INTEGER, REAL, SET_STRING_ELT, SEXP, SEXPTYPE,
    VECTOR_ELT,
};

use crate::host::with_problem;
use crate::named_list::{string, NamedList};

const TRACE_LENGTH: usize = 7;

#[derive(Clone, Copy)]
pub enum Field {
    Upper,
    Error,
    Fault,
    Trace,
    Density,
}

/// A list of fields and its attribute "method", each with a place for every `q`.
pub struct Results {
    list: Robj,
    fields: &'static [Field],
    methods: SEXP,
    length: usize,
}

impl Results {
    /// Call this before the computation begins: if R has no memory for it, R jumps out, and there
    /// is then nothing to clean up.
    pub fn allocate(fields: &'static [Field], length: usize) -> Self {
        let size = length as isize;
        // SAFETY: on R's thread, and each new object is attached before the next is made.
        unsafe {
            let mut list = NamedList::new(fields.len());
            for field in fields {
                match field {
                    Field::Upper => list.push("Qq", Rf_allocVector(SEXPTYPE::REALSXP, size)),
                    Field::Error => list.push("abserr", Rf_allocVector(SEXPTYPE::REALSXP, size)),
                    Field::Fault => list.push("ifault", Rf_allocVector(SEXPTYPE::INTSXP, size)),
                    Field::Density => list.push("dnsty", Rf_allocVector(SEXPTYPE::REALSXP, size)),
                    Field::Trace => list.push("trace", allocate_trace(length)),
                }
            }
            let methods = list.new_strings_attribute(c"method", length);
            let list = Robj::from_sexp(list.finish());
            Self {
                list,
                fields,
                methods,
                length,
            }
        }
    }

    /// `tail` is the upper tail and its error, and `own` is the trace or the density.
    pub fn set(&mut self, j: usize, method: Option<&str>, tail: [f64; 2], fault: i32, own: &[f64]) {
        assert!(j < self.length);
        // SAFETY: on R's thread. Each field has its type and `length` places, by `allocate`.
        unsafe {
            let method = method.map_or(R_NaString, |name| string(name));
            SET_STRING_ELT(self.methods, j as isize, method);
            for (k, field) in (0..).zip(self.fields) {
                let values = VECTOR_ELT(self.list.get(), k);
                match field {
                    Field::Upper => *REAL(values).add(j) = tail[0],
                    Field::Error => *REAL(values).add(j) = tail[1],
                    Field::Fault => *INTEGER(values).add(j) = fault,
                    Field::Density => *REAL(values).add(j) = own[0],
                    Field::Trace => {
                        let column = REAL(values).add(j * TRACE_LENGTH);
                        slice::from_raw_parts_mut(column, TRACE_LENGTH).copy_from_slice(own);
                    }
                }
            }
        }
    }

    pub fn finish(self, problem: Option<&str>) -> Robj {
        with_problem(self.list, problem)
    }
}

/// A vector for one `q`, and otherwise a matrix with a column for each.
///
/// # Safety
/// Only on R's thread.
unsafe fn allocate_trace(length: usize) -> SEXP {
    if length == 1 {
        return Rf_allocVector(SEXPTYPE::REALSXP, TRACE_LENGTH as isize);
    }
    // R refuses a negative extent, which stands here for one beyond its integers.
    let columns = i32::try_from(length).unwrap_or(-1);
    Rf_allocMatrix(SEXPTYPE::REALSXP, TRACE_LENGTH as i32, columns)
}
