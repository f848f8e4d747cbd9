//! The methods by name, and the way from any form to a method's distribution.

use std::borrow::Cow;
use std::cell::OnceCell;

use super::adapters::{NoVariation, WithCaveat};
use crate::distribution::recipe::{Method, Recipe};
use crate::distribution::{Distribution, Side};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::form::ChisqSum;
use crate::form::Cumulants;
use crate::matrix::forms::exact_law::ExactLaw;
use crate::matrix::iterative::Adaptive;
use crate::matrix::MatrixForm;
use crate::{approx, classic};

const EXACT: Method = Method {
    names: &["exact"],
    recipe: Recipe::Exact,
};

const LEADING: Method = Method {
    names: &["leading"],
    recipe: Recipe::Leading,
};

const AUTO: Method = Method {
    names: &["auto"],
    recipe: Recipe::Auto,
};

/// Where `leading` has all the eigenvalues, it promises no more than this.
const LEADING_TOLERANCE: f64 = 1e-6;

fn methods() -> impl Iterator<Item = &'static Method> {
    let others = classic::METHODS.iter().chain(approx::METHODS);
    [&EXACT, &AUTO, &LEADING].into_iter().chain(others)
}

/// The method with this name or alias, in any letter case.
pub fn find(name: &str) -> Result<&'static Method> {
    let answers = |method: &&Method| method.names.iter().any(|n| n.eq_ignore_ascii_case(name));
    methods().find(answers).ok_or_else(|| {
        let known: Vec<_> = methods().map(|m| format!("\"{}\"", m.names[0])).collect();
        Error::Invalid(format!(
            "`method` must be one of {}; not \"{name}\".",
            known.join(", ")
        ))
    })
}

/// A distribution as the user described it.
// One is made at a time, on the stack; a box would cost each small matrix an allocation.
#[allow(clippy::large_enum_variant)]
pub enum Form<'a> {
    Sum(ChisqSum),
    Matrix(MatrixForm<'a>),
}

impl Form<'_> {
    pub fn weights(&self, threads: usize) -> Result<Cow<'_, ChisqSum>> {
        match self {
            Self::Sum(sum) => Ok(Cow::Borrowed(sum)),
            Self::Matrix(matrix) => matrix.spectrum(threads).map(Cow::Owned),
        }
    }

    pub fn cumulants(&self, order: usize, threads: usize) -> Result<Cumulants> {
        match self {
            Self::Sum(sum) => Ok(sum.cumulants(order)),
            Self::Matrix(matrix) => matrix.cumulants(order, threads),
        }
    }

    /// Calls `work` with the distribution that `method` gives this form. Every method gives a point
    /// mass exactly.
    pub fn with_distribution<T>(
        &self,
        method: &Method,
        side: Side,
        tol: f64,
        threads: usize,
        work: impl FnOnce(&dyn Distribution) -> T,
    ) -> Result<T> {
        if let Self::Matrix(matrix) = self {
            if let Some(law) = NoVariation::of(matrix) {
                return Ok(work(&law));
            }
        }
        match method.recipe {
            Recipe::Exact => Ok(match self {
                Self::Sum(form) => work(&Exact { form, tol }),
                Self::Matrix(matrix) => work(&ExactLaw::new(matrix, tol, threads)?),
            }),
            Recipe::Cumulants { order, fit } => {
                let cumulants = self.cumulants(order, threads)?;
                if cumulants.scaled[1] > 0.0 {
                    return Ok(work(&*fit(&cumulants)?));
                }
                // A point mass, or an indefinite Sigma: the weights tell which.
                let form = &*self.weights(threads)?;
                Ok(work(&Exact { form, tol }))
            }
            Recipe::Weights(build) => match &*self.weights(threads)? {
                form if form.is_point_mass() => Ok(work(&Exact { form, tol })),
                form => {
                    let tidied = OnceCell::new();
                    let law = build(form, tol).or_else(|refusal| {
                        let tidied = tidied.get_or_init(|| form.without_stray_weights());
                        build(tidied.as_ref().ok_or(refusal)?, tol)
                    })?;
                    Ok(work(&WithCaveat(&*law, form.caveat())))
                }
            },
            Recipe::Leading | Recipe::Auto => {
                let sketched = match (self, &method.recipe) {
                    (Self::Sum(_), _) => None,
                    (Self::Matrix(form), Recipe::Auto) => Adaptive::auto(form, side, tol, threads)?,
                    (Self::Matrix(form), _) => Adaptive::leading(form, side, tol, threads)?,
                };
                if let Some(law) = sketched {
                    let outcome = work(&law);
                    return law.finish().map(|()| outcome);
                }
                let is_leading = matches!(method.recipe, Recipe::Leading);
                let tol = if is_leading {
                    tol.max(LEADING_TOLERANCE)
                } else {
                    tol
                };
                self.with_distribution(&EXACT, side, tol, threads, work)
            }
        }
    }
}
