//! How a method turns a form into a distribution.

use super::law::Distribution;
use crate::error::Result;
use crate::form::ChisqSum;
use crate::form::Cumulants;

pub(crate) type Built<'a> = Result<Box<dyn Distribution + 'a>>;

/// A method as `pquadform()` offers it.
pub struct Method {
    /// In lower case, the main name first.
    pub names: &'static [&'static str],
    pub recipe: Recipe,
}

/// What a method needs to know of a form. None is asked about a point mass.
pub enum Recipe {
    /// Every weight, or a matrix's tridiagonal form.
    Exact,
    /// The first `order` cumulants, which a matrix gives without a decomposition.
    Cumulants {
        order: usize,
        fit: fn(&Cumulants) -> Built<'static>,
    },
    /// Every weight, and the accuracy wanted.
    Weights(fn(&ChisqSum, f64) -> Built<'_>),
    /// A matrix's largest eigenvalues and four traces.
    Leading,
    /// As little of a matrix as meets the accuracy wanted.
    Auto,
}
