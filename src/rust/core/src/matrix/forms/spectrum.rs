//! The way from a form's matrices to one symmetric matrix with its weights as eigenvalues.
//!
//! A diagonal A that is not negative makes Q the squared length of a normal vector, whose
//! covariance serves as it is. Any other A takes a square root of Sigma, or of itself.

use super::congruence::{transposed_times, Congruent};
use super::definiteness::judge;
use super::diagonal::DiagonalForm;
use super::form::MatrixForm;
use super::reduced::{Decomposed, Reduced};
use super::root::{judge_beside, Root, Verdict};
use super::signed::signed_squares;
use super::squares::Noise;
use super::whitened::Whitened;
use crate::error::Result;
use crate::form::{ChisqSum, Layout, Rounding};
use crate::matrix::storage::dense::{largest_size, Dense};

impl MatrixForm<'_> {
    pub fn spectrum(&self, threads: usize) -> Result<ChisqSum> {
        self.decomposed(threads)?.spectrum()
    }

    pub(super) fn decomposed(&self, threads: usize) -> Result<Decomposed> {
        if self.is_diagonal() {
            return self
                .diagonal_spectrum(&self.a_diagonal(), self.scale)
                .map(Decomposed::Sum);
        }
        let roots = self.a_roots();
        let is_length = self.linear.is_none() && (self.a.is_none() || roots.is_some());
        let mut reduced = if let Some(whitened) = Whitened::on_smaller_side(self, threads) {
            whitened?.reduced(threads)
        } else if is_length {
            self.of_weighted_variables(roots.as_deref(), threads)?
        } else if let Some(root) = Root::of_semi_definite(&self.sigma, 1.0, threads)? {
            Whitened::new(self, &root, threads)?.reduced(threads)
        } else {
            let verdict = judge_beside(&self.sigma, self.a.as_ref(), threads)?;
            match self.by_root_of_a(threads)? {
                Some(mut reduced) => {
                    reduced.caveat = verdict.caveat;
                    reduced
                }
                None => return self.by_signed_root(verdict, threads).map(Decomposed::Sum),
            }
        };
        // The scale so far is a sign.
        reduced.shift = reduced.scale * self.shift;
        reduced.scale *= self.scale;
        if (is_length || reduced.rounding.layout == Layout::Covariance) && reduced.caveat.is_none()
        {
            reduced.rounding.floor = reduced.shift;
        }
        Ok(Decomposed::Reduced(reduced))
    }

    /// For a diagonal Sigma, with `a` in place of A's diagonal.
    pub(super) fn diagonal_spectrum(&self, a: &[f64], scale: f64) -> Result<ChisqSum> {
        let mut sum = DiagonalForm {
            a,
            variances: &self.sigma.diagonal(),
            mu: self.mu.as_ref().map_or(&[], Dense::values),
            linear: self.linear.as_ref().map_or(&[], Dense::values),
            shift: self.shift,
        }
        .spectrum(scale)?;
        let cancelled = self.cancelled_variance() * scale;
        if cancelled > 0.0 {
            let is_length = self.linear.is_none() && a.iter().all(|&a| a >= 0.0);
            let mut rounding = sum
                .rounding()
                .copied()
                .unwrap_or(Rounding::none(Layout::Covariance));
            rounding.matrix += cancelled;
            rounding.dropped = (a.len() - sum.len()) as f64;
            rounding.floor = if is_length {
                self.shift * scale
            } else {
                rounding.floor
            };
            sum = sum.with_origin(rounding, None);
        }
        Ok(sum)
    }

    /// `Q = |Y|^2` with `Y = roots * X`.
    fn of_weighted_variables(&self, roots: Option<&[f64]>, threads: usize) -> Result<Reduced> {
        let mut mean = self.mu.clone();
        if let Some((mean, roots)) = mean.as_mut().zip(roots) {
            mean.scale_rows(roots);
        }
        let rounding = Rounding {
            matrix: self.cancelled_variance(),
            ..Rounding::none(Layout::Covariance)
        };
        let mean = mean.as_ref().map(Dense::values);
        let mut reduced = match self.sigma.dense_view() {
            Some(view) => Reduced::new(view, roots, mean, rounding, threads),
            None => Reduced::new(
                self.sigma.to_dense(threads)?.view(),
                roots,
                mean,
                rounding,
                threads,
            ),
        };
        if !reduced.matrix.stays_below(-1.0, reduced.noise) {
            reduced.caveat = judge(
                &self.sigma,
                roots,
                reduced.matrix.extremes(reduced.noise),
                threads,
            )?;
        }
        Ok(reduced)
    }

    /// With `A = C C'` or its negative, Q is the squared length of `C'X`, which keeps the negative
    /// eigenvalues of Sigma exactly. `None` if A is indefinite, or there is a linear term.
    fn by_root_of_a(&self, threads: usize) -> Result<Option<Reduced>> {
        let Some(a) = self.a.as_ref().filter(|_| self.linear.is_none()) else {
            return Ok(None);
        };
        let sign = 1f64.copysign(a.diagonal().iter().sum());
        let Some(root) = Root::of_semi_definite(a, sign, threads)? else {
            return Ok(None);
        };
        let covariance = Congruent::new(&root, Some(&self.sigma), threads)?;
        let mean = self.mu.as_ref().map(|mu| transposed_times(&root, mu));
        let gross = self.mu.iter().flat_map(Dense::values).zip(&root.units);
        let rounding = Rounding {
            matrix: covariance.error,
            vector: f64::EPSILON * gross.fold(0f64, |sum, (mean, unit)| sum.hypot(mean * unit)),
            ..Rounding::none(Layout::Covariance)
        };
        let mean = mean.as_ref().map(Dense::values);
        let mut reduced = Reduced::new(covariance.view(), None, mean, rounding, threads);
        reduced.scale = sign;
        Ok(Some(reduced))
    }

    fn by_signed_root(&self, verdict: Verdict, threads: usize) -> Result<ChisqSum> {
        let root = Root::of_indefinite(&self.sigma, &verdict.scaling, threads)?;
        let whitened = Whitened::new(self, &root, threads)?;
        signed_squares(&whitened, root.positive, self.shift, threads)?
            .into_sum(self.scale, verdict.caveat)
    }

    /// The weights, and the constant, are sums of terms about as large as the diagonal's, however
    /// much those cancel.
    pub(crate) fn noise(&self) -> Noise {
        let (a, variances) = (self.a_diagonal(), self.sigma.diagonal());
        let weight = largest_size(a.iter().zip(variances).map(|(a, variance)| a * variance));
        Noise {
            weight: 16.0 * f64::EPSILON * weight,
            constant: self.centre().lost_constant,
        }
    }
}
