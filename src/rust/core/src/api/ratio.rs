//! The ratio of two quadratic forms.

use std::borrow::Cow;

use super::answer::{Answer, Answerer, Question};
use crate::error::{Argument, Failure};
use crate::exact::integrand::Quantity;
use crate::matrix::forms::form::require_one_each;
use crate::matrix::forms::ratio::with_ratio;
use crate::matrix::forms::residuals::Residuals;
use crate::matrix::intake::{Array, Blanks, Covariance};
use crate::matrix::{MatrixForm, Symmetric};
use crate::runtime::{contained, memory};

/// `X'AX / X'BX` with `X ~ N(mu, sigma)`. The matrices are taken as in [`crate::MatrixParts`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct RatioParts<'a> {
    pub a: Array<'a>,
    /// Positive semi-definite; `None` is the identity.
    pub b: Option<Array<'a>>,
    /// `None` is the identity.
    pub sigma: Option<Array<'a>>,
    /// `None` is zero.
    pub mu: Option<&'a [f64]>,
    /// Columns with a number for each variable. X is replaced by its least-squares residuals on them.
    pub covariates: &'a [f64],
}

impl<'a> RatioParts<'a> {
    /// `X'AX / X'X` for standard normals.
    pub fn new(a: Array<'a>) -> Self {
        Self {
            a,
            b: None,
            sigma: None,
            mu: None,
            covariates: &[],
        }
    }
}

/// The distribution of a ratio, by the exact method to a relative error of 1e-6 or better.
///
/// ```
/// use quadtail_core::{Array, Question, Ratio, RatioParts, Side};
///
/// // Two of four squares make up a uniform share of their sum.
/// let ratio = Ratio::new(RatioParts::new(Array::Diagonal(&[1.0, 1.0, 0.0, 0.0])))?;
/// let mut p = [0.0];
/// ratio.answer_each(Question::Tail(Side::Lower), &[0.3], &mut p, |_, tail| tail.value())?;
/// assert!((p[0] - 0.3).abs() < 1e-10);
/// # Ok::<(), quadtail_core::Failure>(())
/// ```
pub struct Ratio<'a> {
    sigma: Covariance<'a>,
    has_sigma: bool,
    a: Symmetric<'a>,
    /// `None` where it and Sigma are both the identity, which is then kept once.
    b: Option<Symmetric<'a>>,
    mu: Option<Cow<'a, [f64]>>,
    residuals: Option<Residuals>,
    threads: usize,
}

impl<'a> Ratio<'a> {
    /// Tidies the matrices.
    pub fn new(parts: RatioParts<'a>) -> Result<Self, Failure> {
        contained(|| {
            let identity = || Symmetric::of_diagonal(&memory::filled(parts.a.rows(), 1.0));
            let sigma = match parts.sigma {
                Some(sigma) => Covariance::new(sigma)?,
                None => Covariance::of(identity()?),
            };
            let a = sigma.weights(parts.a, Argument::A)?;
            let b = match parts.b {
                Some(b) => Some(sigma.weights(b, Argument::B)?),
                None => parts.sigma.map(|_| identity()).transpose()?,
            };
            let (mut mu, has_sigma) = (parts.mu.map(|mu| sigma.vector(mu)), parts.sigma.is_some());
            let rows = sigma.matrix.rows();
            require_one_each(Argument::Mu, mu.as_deref(), rows)?;
            let residuals = Residuals::new(parts.covariates, rows, mu.as_deref())?;
            if let Some((mu, residuals)) = mu.as_mut().zip(residuals.as_ref()) {
                *mu = memory::collect(residuals.of(mu).values().iter().copied()).into();
            }
            Ok(Self {
                sigma,
                has_sigma,
                a,
                b,
                mu,
                residuals,
                threads: 1,
            })
        })
    }

    /// The same, on up to this many threads.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// The variables that were taken to have no variance.
    pub fn blanks(&self) -> &Blanks {
        &self.sigma.blanks
    }

    /// As [`crate::QuadraticForm::answer_each`].
    pub fn answer_each<T: Send>(
        &self,
        question: Question,
        points: &[f64],
        slots: &mut [T],
        write: impl Fn(usize, Answer) -> T + Sync,
    ) -> Result<(), Failure> {
        let quantity = if question == Question::Density {
            Quantity::Density
        } else {
            Quantity::Tail
        };
        contained(|| {
            let b = self.b.as_ref().unwrap_or(&self.sigma.matrix);
            let [top, bottom] = [&self.a, b].map(|a| {
                let sigma = self.sigma.matrix.array().as_given(Argument::Sigma)?;
                let a = a.array().as_given(Argument::A)?;
                MatrixForm::new(sigma, Some(a), self.mu.as_deref())
            });
            let (blank, threads) = (self.blanks().blank.len(), self.threads);
            with_ratio(
                &[top?, bottom?],
                self.residuals.as_ref(),
                quantity,
                threads,
                |law| {
                    Answerer::new(law, question, points, blank, threads)
                        .fill(points, slots, threads, write)
                },
            )
        })
        .map_err(|failure| match failure {
            Failure::Invalid(Argument::Sigma, fault) if !self.has_sigma => Argument::A.has(fault),
            other => other,
        })
    }
}
