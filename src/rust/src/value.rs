//! A borrowed view of an R value.
//!
//! `Robj` registers every value with the garbage collector, which costs more than a small p-value.
//! An argument and all that it holds are safe for the length of the call without that.

use std::ffi::CStr;
use std::marker::PhantomData;

use extendr_api::prelude::*;
use extendr_ffi::{
    R_DimSymbol, R_NamesSymbol, R_NilValue, Rf_getAttrib, Rf_isObject, Rf_xlength, CAR, CDR,
    DATAPTR_RO, R_CHAR, SEXP, SEXPTYPE, STRING_ELT, TYPEOF, VECTOR_ELT,
};

use quadtail_core::form::MAX_TERMS;
use quadtail_core::simd::prefetch;

use crate::host::Rf_inherits;

/// How many elements before its turn a list's element is fetched.
const LOOK_AHEAD: usize = 24;

/// Not `Send`, so it stays on R's thread. The slices that it gives may go anywhere.
#[derive(Clone, Copy)]
pub struct Value<'a>(SEXP, PhantomData<&'a Robj>);

// SAFETY, throughout: the value is reachable from a live argument, R's API is called on R's thread,
// and each accessor checks the type and the bounds first.
impl<'a> Value<'a> {
    pub fn of(object: &'a Robj) -> Self {
        Self(unsafe { object.get() }, PhantomData)
    }

    /// The arguments of a `.External` call.
    ///
    /// # Safety
    /// `call` is what R passed to the routine that is running.
    pub unsafe fn arguments(call: &'a SEXP) -> impl Iterator<Item = Self> {
        let next = |&cell: &SEXP| Some(CDR(cell)).filter(|&next| next != R_NilValue);
        std::iter::successors(next(call), next).map(|cell| Self(CAR(cell), PhantomData))
    }

    fn is(self, kind: SEXPTYPE) -> bool {
        unsafe { TYPEOF(self.0) == kind }
    }

    pub fn is_null(self) -> bool {
        self.is(SEXPTYPE::NILSXP)
    }

    pub fn len(self) -> usize {
        unsafe { Rf_xlength(self.0) as usize }
    }

    pub fn inherits(self, class: &CStr) -> bool {
        unsafe { Rf_inherits(self.0, class.as_ptr()) != 0 }
    }

    pub fn has_class(self) -> bool {
        unsafe { Rf_isObject(self.0).into() }
    }

    /// NULL if there is none.
    fn attribute(self, symbol: SEXP) -> Self {
        Self(unsafe { Rf_getAttrib(self.0, symbol) }, PhantomData)
    }

    fn slice<T>(self, kind: SEXPTYPE) -> Option<&'a [T]> {
        self.is(kind).then(|| match self.len() {
            0 => &[][..],
            length => unsafe { std::slice::from_raw_parts(DATAPTR_RO(self.0).cast(), length) },
        })
    }

    pub fn doubles(self) -> Option<&'a [f64]> {
        self.slice(SEXPTYPE::REALSXP)
    }

    /// Doubles with no class and no dimensions, and few enough to be a form's weights.
    pub fn plain_doubles(self) -> Option<&'a [f64]> {
        let is_plain = !self.has_class() && self.attribute(unsafe { R_DimSymbol }).is_null();
        // Checked before the data is touched, which would expand a compact sequence.
        (is_plain && self.len() <= MAX_TERMS).then(|| self.doubles())?
    }

    pub fn integers(self) -> Option<&'a [i32]> {
        self.slice(SEXPTYPE::INTSXP)
    }

    /// A single double or integer.
    pub fn number(self) -> Option<f64> {
        match (self.len() == 1).then(|| (self.doubles(), self.integers()))? {
            (Some(&[number]), _) => Some(number),
            (_, Some(&[whole])) if !whole.is_na() => Some(whole.into()),
            _ => None,
        }
    }

    pub fn flag(self) -> Option<bool> {
        match self.slice::<i32>(SEXPTYPE::LGLSXP)? {
            [0] => Some(false),
            [1] => Some(true),
            _ => None,
        }
    }

    /// A single string.
    pub fn text(self) -> Option<&'a str> {
        (self.len() == 1).then(|| self.text_at(0))?
    }

    fn text_at(self, index: usize) -> Option<&'a str> {
        let present = self.is(SEXPTYPE::STRSXP) && index < self.len();
        let text =
            present.then(|| unsafe { CStr::from_ptr(R_CHAR(STRING_ELT(self.0, index as isize))) });
        text?.to_str().ok()
    }

    /// A list's elements; none for anything else.
    pub fn elements(self) -> impl ExactSizeIterator<Item = Self> {
        let count = if self.is(SEXPTYPE::VECSXP) {
            self.len()
        } else {
            0
        };
        let at = move |k: usize| unsafe { VECTOR_ELT(self.0, k as isize) };
        (0..count).map(move |k| {
            // The elements of a long list lie all over R's heap.
            if k + LOOK_AHEAD < count {
                prefetch(at(k + LOOK_AHEAD));
            }
            Self(at(k), PhantomData)
        })
    }

    /// A list's element by name; NULL if there is none.
    pub fn field(self, name: &str) -> Self {
        let names = self.attribute(unsafe { R_NamesSymbol });
        let found = self
            .elements()
            .enumerate()
            .find(|(k, _)| names.text_at(*k) == Some(name));
        found.map_or(Self(unsafe { R_NilValue }, PhantomData), |(_, element)| {
            element
        })
    }
}
