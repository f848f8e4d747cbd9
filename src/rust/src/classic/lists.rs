//! The lists that `davies()`, `imhof()` and `farebrother()` pass and return.
//!
//! The result is built through R's C interface: extendr's conversions, or shaping it in R, would
//! take several times as long as a small form does.

use std::slice;

use extendr_api::prelude::*;
use extendr_ffi::{
    cetype_t, R_NaString, Rf_allocMatrix, Rf_allocVector, Rf_install, Rf_mkCharLenCE, Rf_namesgets,
    Rf_protect, Rf_setAttrib, Rf_unprotect, INTEGER, REAL, SET_STRING_ELT, SET_VECTOR_ELT, SEXP,
    SEXPTYPE, VECTOR_ELT,
};

use crate::legacy::{with_problem, Terms};
use crate::value::Value;

const TRACE_LENGTH: usize = 7;

pub struct Arguments<'a> {
    pub name: &'a str,
    pub q: &'a [f64],
    pub terms: Terms<'a>,
    /// The last three arguments. None is NaN.
    pub controls: [f64; 3],
}

impl<'a> Arguments<'a> {
    /// None unless every argument is made of plain doubles and has the right length.
    pub fn read(list: Value<'a>) -> Option<Self> {
        let mut elements = list.elements();
        let name = elements.next()?.text()?;
        let q = elements.next().filter(|q| !q.has_class())?.doubles()?;
        let terms = Terms::read(&mut elements)?;
        let mut control = || elements.next()?.number().filter(|number| !number.is_nan());
        let controls = [control()?, control()?, control()?];
        Some(Self {
            name,
            q,
            terms,
            controls,
        })
    }
}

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
        let (count, size) = (fields.len() as isize, length as isize);
        // SAFETY: on R's thread, and each new object is protected or attached before the next.
        unsafe {
            let list = Rf_protect(Rf_allocVector(SEXPTYPE::VECSXP, count));
            let names = Rf_protect(Rf_allocVector(SEXPTYPE::STRSXP, count));
            let methods = Rf_protect(Rf_allocVector(SEXPTYPE::STRSXP, size));
            for (k, field) in (0..).zip(fields) {
                let (name, values) = match field {
                    Field::Upper => ("Qq", Rf_allocVector(SEXPTYPE::REALSXP, size)),
                    Field::Error => ("abserr", Rf_allocVector(SEXPTYPE::REALSXP, size)),
                    Field::Fault => ("ifault", Rf_allocVector(SEXPTYPE::INTSXP, size)),
                    Field::Density => ("dnsty", Rf_allocVector(SEXPTYPE::REALSXP, size)),
                    Field::Trace => ("trace", allocate_trace(length)),
                };
                SET_VECTOR_ELT(list, k, values);
                SET_STRING_ELT(names, k, string(name));
            }
            Rf_namesgets(list, names);
            Rf_setAttrib(list, Rf_install(c"method".as_ptr()), methods);
            let list = Robj::from_sexp(list);
            Rf_unprotect(3);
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
            SET_STRING_ELT(self.methods, j as isize, method.map_or(R_NaString, string));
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

fn string(text: &str) -> SEXP {
    // SAFETY: only `Results` calls this, and it cannot leave R's thread.
    unsafe { Rf_mkCharLenCE(text.as_ptr().cast(), text.len() as i32, cetype_t::CE_UTF8) }
}
