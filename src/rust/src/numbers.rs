//! Numbers that need no conversion in R, for the routines that entrypoint.c registers.

use std::borrow::Cow;

use extendr_api::prelude::*;
use quadtail_core::internal::runtime::memory;

use crate::value::Value;

/// Doubles or integers, of any shape but with no class. It owns nothing, so R may jump over it.
#[derive(Clone, Copy)]
pub enum Numbers<'a> {
    Doubles(&'a [f64]),
    Integers(&'a [i32]),
}

impl<'a> Numbers<'a> {
    pub fn read(value: Value<'a>) -> Option<Self> {
        if value.has_class() {
            return None;
        }
        (value.doubles().map(Self::Doubles)).or_else(|| value.integers().map(Self::Integers))
    }

    pub fn len(self) -> usize {
        match self {
            Self::Doubles(values) => values.len(),
            Self::Integers(values) => values.len(),
        }
    }

    pub fn at(self, index: usize) -> f64 {
        match self {
            Self::Doubles(values) => values[index],
            Self::Integers(values) if values[index].is_na() => f64::na(),
            Self::Integers(values) => values[index].into(),
        }
    }

    pub fn iter(self) -> impl ExactSizeIterator<Item = f64> + 'a {
        (0..self.len()).map(move |index| self.at(index))
    }

    #[inline]
    pub fn doubles(self) -> Cow<'a, [f64]> {
        match self {
            Self::Doubles(values) => values.into(),
            Self::Integers(_) => memory::collect(self.iter()).into(),
        }
    }
}

/// A single number with no class that is not missing.
pub fn plain_number(value: Value) -> Option<f64> {
    (value.number()).filter(|number| !number.is_nan() && !value.has_class())
}
