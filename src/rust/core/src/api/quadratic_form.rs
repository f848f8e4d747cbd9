//! A checked form, and the questions that it answers.

use std::ops::Range;

use super::answer::{Answer, Answerer, Question};
use super::parts::{MatrixParts, SumParts, Tidy};
use super::settings::Settings;
use crate::distribution::{Distribution, Side};
use crate::error::{require, Argument, Failure, Fault, Obstacle, Reservation, Rule};
use crate::form::sample::fill_with_draws;
use crate::matrix::intake::Array;
use crate::method::{FType, Form, Numerator, Recipe};
use crate::numerics::random::Generator;
use crate::runtime::{contained, poll};

/// The distribution of a quadratic form Q. It borrows its matrices, and can be shared by threads.
pub struct QuadraticForm<'a> {
    form: Form<'a>,
    settings: Settings,
    /// How many of its variables were blank.
    blank: usize,
    /// Empty for no denominator.
    ddf: &'a [f64],
}

/// The chi-square that a moment method shifts and scales to a form's mean and standard deviation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MatchedChiSquare {
    pub df: f64,
    pub ncp: f64,
    pub mean: f64,
    pub sd: f64,
    pub reservation: Option<Reservation>,
}

impl<'a> QuadraticForm<'a> {
    /// From dense, sparse or diagonal matrices, or from genotypes.
    ///
    /// ```
    /// use quadtail_core::{Array, Columns, MatrixParts, QuadraticForm, Question};
    ///
    /// // The upper triangle of a correlation of 1/2, in compressed columns.
    /// let columns = Columns { starts: &[0, 1, 3], rows: &[0, 0, 1], values: &[1.0, 0.5, 1.0] };
    /// let form = QuadraticForm::new(MatrixParts::covariance(Array::Sparse(columns)))?;
    /// assert_eq!(form.cumulants(2)?, [2.0, 5.0]);
    /// let density = form.answer(Question::Density, 0.0)?;
    /// assert!((density.value() - 0.5 / 0.75f64.sqrt()).abs() < 1e-10);
    /// # Ok::<(), quadtail_core::Failure>(())
    /// ```
    pub fn new(parts: MatrixParts<'a>) -> Result<Self, Failure> {
        contained(|| {
            let tidy = Tidy::new(&parts)?;
            let blank = tidy.blanks().blank.len();
            Ok(Self {
                blank,
                ..Self::of(Form::Matrix(tidy.into_form()?))
            })
        })
    }

    /// From what [`Tidy::parts`] gave earlier. A matrix that would need tidying is refused, since
    /// it must have been changed in the meantime.
    pub fn from_tidy(parts: MatrixParts<'a>) -> Result<Self, Failure> {
        contained(|| Ok(Self::of(Form::Matrix(parts.build(Array::as_intact)?))))
    }

    /// From independent chi-squares.
    #[inline]
    pub fn from_sum(parts: SumParts) -> Result<Self, Failure> {
        contained(|| Ok(Self::of(Form::Sum(parts.build()?))))
    }

    #[inline]
    pub(super) fn of(form: Form<'a>) -> Self {
        Self {
            form,
            settings: Settings::default(),
            blank: 0,
            ddf: &[],
        }
    }

    /// The same form, to be evaluated with these settings.
    #[inline]
    pub fn with(mut self, settings: Settings) -> Self {
        self.settings = settings;
        self
    }

    /// The same form, with the tails and quantiles of `Q / (chisq(ddf) / ddf)` for an independent
    /// denominator. `ddf` is recycled along the points of a call; each must be above 0, and an
    /// infinite one leaves Q as it is. Points with the same `ddf` are served fastest side by side.
    ///
    /// The classical algorithms and `"saddlepoint"` do not apply to a finite `ddf`, and it has no
    /// density. Cumulants, draws and the decomposition remain those of Q.
    ///
    /// ```
    /// use quadtail_core::{QuadraticForm, Side};
    ///
    /// // This is F(2, 10), whose upper tail is (1 + q / 5)^-5.
    /// let form = QuadraticForm::from_weights(&[0.5, 0.5])?.with_ddf(&[10.0]);
    /// assert!((form.tail(45.0, Side::Upper)?.p() / 1e-5 - 1.0).abs() < 1e-10);
    /// assert!((form.quantile(1e-5f64.ln(), Side::Upper)?.q - 45.0).abs() < 1e-8);
    /// assert!(form.with_ddf(&[0.0]).tail(45.0, Side::Upper).is_err());
    /// # Ok::<(), quadtail_core::Error>(())
    /// ```
    #[inline]
    pub fn with_ddf(mut self, ddf: &'a [f64]) -> Self {
        self.ddf = if ddf == [f64::INFINITY] { &[] } else { ddf };
        self
    }

    /// The answer at a point that is not NaN.
    pub fn answer(&self, question: Question, point: f64) -> Result<Answer, Failure> {
        require(Argument::Point, &[point], Rule::Number)?;
        if self.ddf.is_empty() {
            return self.ask(question, &[point], |answerer| answerer.at(point));
        }
        let mut slot = [None];
        self.answer_each(question, &[point], &mut slot, |_, answer| Some(answer))?;
        Ok(slot[0].expect("the slot was filled"))
    }

    /// Fills each slot with `write(index, answer)` for the point beside it. The work on the matrices
    /// is done once, and many points are served from a table.
    pub fn answer_each<T: Send>(
        &self,
        question: Question,
        points: &[f64],
        slots: &mut [T],
        write: impl Fn(usize, Answer) -> T + Sync,
    ) -> Result<(), Failure> {
        self.answer_from(0, question, points, slots, write)
    }

    /// The same, for points that follow `before` others in the recycling of `ddf`.
    pub(super) fn answer_from<T: Send>(
        &self,
        before: usize,
        question: Question,
        points: &[f64],
        slots: &mut [T],
        write: impl Fn(usize, Answer) -> T + Sync,
    ) -> Result<(), Failure> {
        assert_eq!(points.len(), slots.len(), "each point needs one slot");
        let threads = self.settings.threads;
        self.ask_in_runs(before, question, points, &mut |answerer, run| {
            let (start, points, slots) = (run.start, &points[run.clone()], &mut slots[run]);
            answerer.fill(
                points,
                slots,
                threads,
                #[inline(always)]
                |index, answer| write(start + index, answer),
            )
        })
    }

    /// The first `order` cumulants, which need no decomposition.
    pub fn cumulants(&self, order: usize) -> Result<Vec<f64>, Failure> {
        let threads = self.settings.threads;
        contained(|| Ok(self.form.cumulants(order, threads)?.unscaled()))
    }

    /// Calls `keep` with the form as independent chi-squares, and with what was amiss in its
    /// matrices. [`Self::from_sum`] then gives it again at no cost.
    pub fn decomposed<T>(
        &self,
        keep: impl FnOnce(SumParts, Option<Reservation>) -> T,
    ) -> Result<T, Failure> {
        contained(|| {
            let sum = self.form.weights(self.settings.threads)?;
            Ok(keep(SumParts::of(&sum, &mut [0.0; 15]), sum.caveat()))
        })
    }

    /// Fills `draws` with random values of Q, and returns what was amiss in its matrices.
    pub fn sample(
        &self,
        generator: &mut impl Generator,
        draws: &mut [f64],
    ) -> Result<Option<Reservation>, Failure> {
        contained(|| {
            let sum = self.form.weights(self.settings.threads)?;
            fill_with_draws(&sum, generator, draws);
            Ok(sum.caveat())
        })
    }

    /// The fit of a moment method that uses a chi-square, as all but `"wood"` and `"lpb4"` do.
    ///
    /// ```
    /// use quadtail_core::{QuadraticForm, Settings};
    ///
    /// let form = QuadraticForm::from_weights(&[2.0; 3])?.with(Settings::default().method("ltz")?);
    /// assert!((form.matched_chi_square()?.df - 3.0).abs() < 1e-9);
    /// # Ok::<(), quadtail_core::Error>(())
    /// ```
    pub fn matched_chi_square(&self) -> Result<MatchedChiSquare, Failure> {
        let (method, threads) = (self.settings.method, self.settings.threads);
        let none = || Failure::NotApplicable(method.names[0], Obstacle::NoChiSquare);
        let Recipe::Cumulants { order, rule } = method.recipe else {
            return Err(none());
        };
        contained(|| {
            let fitted = self.form.matched(&method, order, rule, threads)?;
            let fitted = fitted.ok_or_else(none)?;
            let ((df, ncp), extent) = (fitted.chi_square().ok_or_else(none)?, fitted.extent());
            let (mean, sd) = (extent.centre, extent.spread);
            let reservation = fitted.tail(mean).problem_on(Side::Upper);
            Ok(MatchedChiSquare {
                df,
                ncp,
                mean,
                sd,
                reservation,
            })
        })
    }

    /// Calls `work` for each run of points that have one `ddf`. The runs share the law of Q.
    fn ask_in_runs(
        &self,
        before: usize,
        question: Question,
        points: &[f64],
        work: &mut dyn FnMut(&Answerer, Range<usize>),
    ) -> Result<(), Failure> {
        let place = |k: usize| (before + k) % self.ddf.len();
        let mut is_plain = true;
        for index in (0..points.len().min(self.ddf.len())).map(place) {
            let (value, rule) = (self.ddf[index], Rule::Positive);
            if !rule.allows(value) {
                return Err(Argument::Ddf.has(Fault::Element { index, value, rule }));
            }
            is_plain &= value == f64::INFINITY;
        }
        if is_plain {
            return self.ask(question, points, |answerer| work(answerer, 0..points.len()));
        }
        let (Question::Tail(side) | Question::Quantile(side) | Question::LnQuantile(side)) =
            question
        else {
            return Err(Failure::NotApplicable("exact", Obstacle::NoDensity));
        };
        let (method, threads) = (&self.settings.method, self.settings.threads);
        let (inner_tol, tol) = method.f_type_tolerances(self.settings.aim())?;
        let tails = match question {
            Question::Tail(_) => points.len() as f64,
            // A search for a quantile takes about a dozen.
            _ => 12.0 * points.len() as f64,
        };
        let in_runs = |of_q: &dyn Distribution| {
            let (numerator, mut start) = (&Numerator::new(of_q, tails, inner_tol), 0);
            while start < points.len() {
                poll();
                let ddf = self.ddf[place(start)];
                let mut later = (start + 1..points.len()).take(self.ddf.len() - 1);
                let end = (later.find(|&k| self.ddf[place(k)] != ddf)).unwrap_or(points.len());
                let quotient = FType {
                    numerator,
                    ddf,
                    side,
                    tol,
                };
                let law = if ddf.is_finite() { &quotient } else { of_q };
                work(
                    &self.answerer(law, question, &points[start..end]),
                    start..end,
                );
                start = end;
            }
        };
        contained(|| (self.form).with_distribution(method, side, inner_tol, threads, in_runs))
    }

    #[inline]
    fn answerer<'l>(
        &self,
        law: &'l dyn Distribution,
        question: Question,
        points: &[f64],
    ) -> Answerer<'l> {
        let mut answerer = Answerer::new(law, question, points, self.blank, self.settings.threads);
        answerer.is_strict = self.settings.tolerance.is_some();
        answerer
    }

    fn ask<T>(
        &self,
        question: Question,
        points: &[f64],
        work: impl FnOnce(&Answerer) -> T,
    ) -> Result<T, Failure> {
        let (method, threads) = (&self.settings.method, self.settings.threads);
        let tol = self.settings.aim();
        let work = |law: &dyn Distribution| work(&self.answerer(law, question, points));
        contained(|| match question {
            Question::Density => self.form.with_densities(tol, threads, work),
            Question::Tail(side) | Question::Quantile(side) | Question::LnQuantile(side) => self
                .form
                .with_distribution(method, side, tol, threads, work),
        })
    }
}
