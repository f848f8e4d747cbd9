//! A form, or the two forms of a ratio, on one sparse pattern; and whether that is worth while.

use super::pattern::on_shared_pattern;
use crate::error::{Argument, Fault, Reservation, Result};
use crate::exact::transform::COMPLEX_STEP;
use crate::form::{Layout, Rounding};
use crate::matrix::forms::definiteness::{correlation_scaling, judge_ratio, SILENT};
use crate::matrix::forms::form::MatrixForm;
use crate::matrix::forms::residuals::{is_scalar, Residuals};
use crate::matrix::reduction::frontal::{Plan, Shift, Shifted};
use crate::matrix::storage::dense::MAX_DENSE_ROWS;
use crate::matrix::storage::sparse::Sparse;
use crate::matrix::storage::symmetric::Symmetric;
use crate::runtime::memory;
use num_complex::Complex64;

/// Below this size a dense reduction is quicker even than a tridiagonal matrix's eliminations.
const FEWEST_ROWS: usize = 256;
/// A tail takes as long as a dense reduction of `n` rows where one shift takes `n^3` over this many
/// multiplications: from the times of both on a grid of 4,900 rows and wide bands of 2,400.
const DENSE_PER_SPARSE: f64 = 1000.0;

pub(crate) struct SparsePencil<'a> {
    /// The form, and the denominator of a ratio. They share Sigma and the mean, which is projected.
    pub(super) top: &'a MatrixForm<'a>,
    pub(super) bottom: Option<&'a MatrixForm<'a>>,
    pub(super) residuals: Option<&'a Residuals>,
    /// What those leave uncertain in the two forms.
    pub(super) roundings: [Rounding; 2],
    /// Whether the residuals are a part of the variables' own white noise.
    pub(super) is_white: bool,
    /// Whether `pattern` holds Sigma. Otherwise it holds A, with room for the entries of B.
    pub(super) holds_sigma: bool,
    pub(super) pattern: Sparse<'a>,
    pub(super) plan: Plan,
    /// How many tails take as long as the other route does for all of them.
    pub(super) tails_per_rival: f64,
    pub(super) caveat: Option<Reservation>,
    pub(super) threads: usize,
}

impl<'a> SparsePencil<'a> {
    /// `None` if the matrices do not suit, or if one shift would take more than `budget`
    /// multiplications, or a tail longer than a dense reduction. An error if a pattern fills in, and
    /// the form is too large to be dense.
    pub(crate) fn new(
        (top, bottom): (&'a MatrixForm<'a>, Option<&'a MatrixForm<'a>>),
        residuals: Option<&'a Residuals>,
        budget: f64,
        threads: usize,
    ) -> Result<Option<Self>> {
        let rows = top.sigma.rows();
        if rows < FEWEST_ROWS || top.sigma.is_gram() {
            return Ok(None);
        }
        let is_diagonal = |form: &MatrixForm| form.a.as_ref().is_none_or(Symmetric::is_diagonal);
        let has_diagonal_weights = is_diagonal(top) && bottom.is_none_or(is_diagonal);
        let holds_sigma = !top.sigma.is_diagonal();
        let (argument, first, second) = match (holds_sigma, has_diagonal_weights, &top.a) {
            (true, true, _) => (Argument::Sigma, &top.sigma, None),
            (false, _, Some(a)) if !has_diagonal_weights || residuals.is_some() => {
                (Argument::A, a, bottom.and_then(|form| form.a.as_ref()))
            }
            _ => return Ok(None),
        };
        let grouped = bottom.is_none().then(|| top.cubes_of_groups()).flatten();
        let cubes = grouped.unwrap_or((rows.min(MAX_DENSE_ROWS) as f64).powi(3));
        let most_work = (cubes / DENSE_PER_SPARSE).min(budget);
        let is_white = is_scalar(&top.sigma);
        let covariates = residuals.map_or(0, |residuals| residuals.basis.columns());
        let has_mean = top.mu.is_some() || top.linear.is_some();
        let border = covariates * if is_white { 1 } else { 2 } + usize::from(has_mean);
        // With `k` entries in a row, a pivot takes at least `(k / 2)^2 / 2` multiplications.
        let most_entries = (8.0 * most_work * rows as f64).sqrt();
        let planned = on_shared_pattern(first, second, most_entries)
            .and_then(|pattern| Some((Plan::new(&pattern, border, most_work)?, pattern)));
        let Some((plan, pattern)) = planned else {
            return if rows <= MAX_DENSE_ROWS || budget.is_finite() {
                Ok(None)
            } else if Plan::least_work(rows, border) > 0.5 * most_work {
                Err(Argument::Covariates.has(Fault::TooManyColumns))
            } else {
                Err(argument.has(Fault::FillsIn))
            };
        };
        let rounding = |form: Option<&MatrixForm>| match residuals.zip(form) {
            Some((residuals, form)) => residuals.rounding(form),
            None => Rounding::none(Layout::Polynomial),
        };
        let rival_work = if rows > MAX_DENSE_ROWS {
            budget
        } else {
            most_work
        };
        let pencil = Self {
            tails_per_rival: rival_work / plan.work,
            top,
            bottom,
            residuals,
            roundings: [Some(top), bottom].map(rounding),
            is_white,
            holds_sigma,
            pattern,
            plan,
            caveat: None,
            threads,
        };
        pencil.with_sigma_judged()
    }

    pub(super) fn rows(&self) -> usize {
        self.pattern.rows()
    }

    /// A Sigma that is not plainly semi-definite is left to the dense route, if there is one. Otherwise
    /// its negative eigenvalues are kept, which needs weights of one sign and no linear part.
    fn with_sigma_judged(mut self) -> Result<Option<Self>> {
        let top = self.top;
        if !self.holds_sigma {
            return Ok(top
                .sigma
                .values()
                .iter()
                .all(|&variance| variance >= 0.0)
                .then_some(self));
        }
        let scaling = correlation_scaling(&top.sigma, None);
        let correlations = Shifted {
            plan: &self.plan,
            values: self.pattern.borrowed().into_scaled_values(&scaling),
            signed_sizes: memory::filled(self.rows(), 0.0),
            border: memory::zeros(self.rows() * self.plan.border),
        };
        // Whether an eigenvalue lies beyond `x`, away from 0.
        let passes = |x: f64| {
            let t = Complex64::new(1.0, COMPLEX_STEP) / x;
            let found = correlations.eliminate(&[Shift { t, nudge: 0.0 }], 1);
            found[0].ln_determinant.half_turns != 0.0
        };
        if !passes(-SILENT) {
            return Ok(Some(self));
        } else if self.rows() <= MAX_DENSE_ROWS {
            return Ok(None);
        }
        top.sigma.require_possible_entries(&scaling)?;
        // To 4%, by bisection on the log scale. No eigenvalue of a correlation matrix exceeds its rows.
        let extreme = |sign: f64| {
            let halve = |(low, high): (f64, f64), _| match (low * high).sqrt() {
                middle if passes(sign * middle) => (middle, high),
                middle => (low, middle),
            };
            sign * (0..10).fold((SILENT, 2.0 * self.rows() as f64), halve).1
        };
        self.caveat = judge_ratio(extreme(-1.0) / extreme(1.0))?;
        let weights = top.a_diagonal();
        let has_one_sign = weights.iter().all(|&a| a >= 0.0) || weights.iter().all(|&a| a <= 0.0);
        Ok((has_one_sign && self.bottom.is_none() && top.linear.is_none()).then_some(self))
    }
}
