//! A checked form, and the questions that it answers.

use super::estimate::{Probability, Quantile};
use super::settings::Settings;
use crate::distribution::{quantile, Distribution, Side};
use crate::error::{Error, Result};
use crate::form::{ChisqSum, Term};
use crate::matrix::{MatrixForm, Symmetric, MAX_DENSE_ROWS};
use crate::method::Form;
use crate::runtime::uninterruptible;

/// `X'AX + linear'X + shift` with `X ~ N(mu, sigma)`. The matrices are symmetric and dense.
#[derive(Clone, Copy, Debug, Default)]
pub struct Matrices<'a> {
    /// All the entries of the covariance matrix, which may be singular.
    pub sigma: &'a [f64],
    /// `None` is the identity.
    pub a: Option<&'a [f64]>,
    /// `None` is zero.
    pub mu: Option<&'a [f64]>,
    /// `None` is zero.
    pub linear: Option<&'a [f64]>,
    /// The constant.
    pub shift: f64,
}

/// The distribution of a quadratic form Q. It borrows its matrices, and can be shared by threads.
pub struct QuadraticForm<'a> {
    form: Form<'a>,
    settings: Settings,
}

impl<'a> QuadraticForm<'a> {
    /// `Q = sum_j weights[j] * chisq(1)`.
    pub fn from_weights(weights: &[f64]) -> Result<Self> {
        Self::built(|| ChisqSum::central(weights).map(Form::Sum))
    }

    /// The sum of independent terms and of `sigma` times a standard normal.
    ///
    /// ```
    /// use quadtail_core::{QuadraticForm, Side, Term};
    ///
    /// // Exponentials with means 4 and 2: P(Q > q) = 2 exp(-q/4) - exp(-q/2).
    /// let terms = [2.0, 1.0].map(|weight| Term { weight, df: 2.0, ncp: 0.0 });
    /// let tail = QuadraticForm::from_terms(&terms, 0.0)?.tail(4000.0, Side::Upper)?;
    /// assert!((tail.ln_p - (2f64.ln() - 1000.0)).abs() < 1e-10);
    /// # Ok::<(), quadtail_core::Error>(())
    /// ```
    pub fn from_terms(terms: &[Term], sigma: f64) -> Result<Self> {
        Self::built(|| ChisqSum::from_terms(terms, sigma).map(Form::Sum))
    }

    /// `Q = X'X` with `X ~ N(0, sigma)`, from all the entries of `sigma`.
    pub fn from_covariance(sigma: &'a [f64]) -> Result<Self> {
        Self::from_matrices(Matrices {
            sigma,
            ..Matrices::default()
        })
    }

    /// Any quadratic in correlated normal variables.
    ///
    /// ```
    /// use quadtail_core::{Matrices, QuadraticForm, Side};
    ///
    /// // Two normals with a correlation of 1/2 have opposite signs a third of the time.
    /// let product = QuadraticForm::from_matrices(Matrices {
    ///     sigma: &[1.0, 0.5, 0.5, 1.0],
    ///     a: Some(&[0.0, 0.5, 0.5, 0.0]),
    ///     ..Matrices::default()
    /// })?;
    /// assert!((product.tail(0.0, Side::Lower)?.p() - 1.0 / 3.0).abs() < 1e-10);
    /// assert!(QuadraticForm::from_covariance(&[1.0, 0.5, 0.2, 1.0]).is_err());
    /// # Ok::<(), quadtail_core::Error>(())
    /// ```
    pub fn from_matrices(given: Matrices<'a>) -> Result<Self> {
        Self::built(|| {
            let a = given.a.map(|a| symmetric("a", a)).transpose()?;
            let form = MatrixForm::new(symmetric("sigma", given.sigma)?, a, given.mu)?;
            form.with_linear(given.linear, given.shift)
                .map(Form::Matrix)
        })
    }

    /// The same form, to be evaluated with these settings.
    pub fn with(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// `P(Q <= q)` or `P(Q > q)`.
    pub fn tail(&self, q: f64, side: Side) -> Result<Probability> {
        self.tails(&[q], side).map(|mut tails| tails.remove(0))
    }

    /// The tail at each point, with the work on the matrices done once.
    pub fn tails(&self, qs: &[f64], side: Side) -> Result<Vec<Probability>> {
        if qs.iter().any(|q| q.is_nan()) {
            return Err(Error::Invalid("`q` must not be NaN.".into()));
        }
        self.ask(side, |law| {
            let table = law.tabulated(qs, self.settings.threads);
            let at = |&q: &f64| {
                let tail = table
                    .as_ref()
                    .and_then(|table| table.tail(q))
                    .unwrap_or_else(|| law.tail(q));
                Probability {
                    ln_p: tail.ln(side),
                    rel_error: Some(tail.rel_error(side)).filter(|error| !error.is_nan()),
                    warning: tail.problem_on(side).or(law.caveat()).map(String::from),
                }
            };
            qs.iter().map(at).collect()
        })
    }

    /// The point whose tail on `side` has the logarithm `ln_p`.
    ///
    /// ```
    /// use quadtail_core::{QuadraticForm, Side};
    ///
    /// // Two equal weights give an exponential with the mean 2.
    /// let point = QuadraticForm::from_weights(&[1.0, 1.0])?.quantile(-50.0, Side::Upper)?;
    /// assert!((point.q - 100.0).abs() < 1e-9);
    /// # Ok::<(), quadtail_core::Error>(())
    /// ```
    pub fn quantile(&self, ln_p: f64, side: Side) -> Result<Quantile> {
        if ln_p.is_nan() || ln_p > 0.0 {
            return Err(Error::Invalid(format!(
                "`ln_p` must be at most 0, not {ln_p}."
            )));
        }
        self.ask(side, |law| {
            let (q, problem) = quantile(law, side, ln_p);
            Quantile {
                q,
                warning: problem.or(law.caveat()).map(String::from),
            }
        })
    }

    fn built(build: impl FnOnce() -> Result<Form<'a>>) -> Result<Self> {
        let (form, settings) = (contained(build)?, Settings::default());
        Ok(Self { form, settings })
    }

    fn ask<T>(&self, side: Side, question: impl FnOnce(&dyn Distribution) -> T) -> Result<T> {
        let Settings {
            method,
            tolerance,
            threads,
        } = self.settings;
        contained(|| {
            self.form
                .with_distribution(method, side, tolerance, threads, question)
        })
    }
}

/// Turns a lack of memory into an error.
fn contained<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    uninterruptible(work).unwrap_or_else(|halt| Err(Error::NotApplicable(halt.to_string())))
}

fn symmetric<'a>(name: &str, values: &'a [f64]) -> Result<Symmetric<'a>> {
    let rows = values.len().isqrt();
    let is_sound = |matrix: &Symmetric| {
        (1..=MAX_DENSE_ROWS).contains(&rows) && matrix.require_intact(name).is_ok()
    };
    Symmetric::dense(rows, values)
        .ok()
        .filter(is_sound)
        .ok_or_else(|| {
            Error::Invalid(format!(
                "`{name}` must be a finite symmetric matrix of 1 to {MAX_DENSE_ROWS} rows."
            ))
        })
}
