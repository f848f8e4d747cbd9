//! The way from a form's matrices to one symmetric matrix with its weights as eigenvalues.
//!
//! A diagonal A that is not negative makes Q the squared length of a normal vector, whose
//! covariance serves as it is. Any other A takes a square root of Sigma, or of itself.

use super::congruence::{length_in_units, norm_in_units, transposed_times, Congruent};
use super::definiteness::judge;
use super::diagonal::DiagonalForm;
use super::form::MatrixForm;
use super::reduced::{Decomposed, Reduced};
use super::root::{judge_beside, product_rounding, Root, Verdict};
use super::signed::signed_squares;
use super::squares::Noise;
use super::whitened::Whitened;
use crate::error::Result;
use crate::form::{ChisqSum, Layout, Rounding};
use crate::matrix::reduction::independent::Groups;
use crate::matrix::storage::dense::{largest_size, Dense};

/// A tail falls as `q^(k / 2)` towards the end of a support with `k` weights. Up to this many, common
/// levels lie within the rounding of the weights that were taken as zero ...
const FEW_DIMENSIONS: usize = 3;
/// ... and beyond this many like weights, the tail within 1e-3 of a weight from the end underflows.
const MOST_WEIGHTS_IN_DOUBT: usize = 200;
/// A root of a larger A may cost more than a second, where a Sigma of low rank costs much less.
const MOST_ROWS_IN_DOUBT: usize = 3000;
/// The root of A is not used where the mean would make its error this many times that of `L'AL`.
const MOST_MEAN_SQUARE: f64 = 16.0;

impl MatrixForm<'_> {
    pub(crate) fn spectrum(&self, threads: usize) -> Result<ChisqSum> {
        self.with_end(self.decomposed(threads)?.spectrum()?, threads)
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
        } else if let Some(whitened) = self.whitened_already() {
            whitened.reduced(threads)
        } else if let Some(root) = Root::of_semi_definite(&self.sigma, 1.0, threads)? {
            Whitened::new(self, &root, threads)?.reduced(threads)
        } else {
            let verdict = judge_beside(&self.sigma, self.a.as_ref(), threads)?;
            let Some((root, sign)) = self.root_of_a(threads)? else {
                return self.by_signed_root(verdict, threads).map(Decomposed::Sum);
            };
            let mut reduced = self.by_root_of_a(&root, sign, threads)?;
            reduced.caveat = verdict.caveat;
            reduced
        };
        self.place(&mut reduced);
        if (is_length || reduced.rounding.layout == Layout::Covariance) && reduced.caveat.is_none()
        {
            reduced.rounding.floor = reduced.shift;
        }
        Ok(Decomposed::Reduced(reduced))
    }

    /// The sum of the cubes of the sizes of the groups that [`Self::decomposed`] would reduce one by one.
    /// `None` unless a dense matrix plainly falls into such groups.
    pub(crate) fn cubes_of_groups(&self) -> Option<f64> {
        let reduced = match &self.a {
            _ if self.mu.is_some() || self.linear.is_some() => return None,
            Some(a) if self.sigma.is_diagonal() => a,
            Some(_) => self.a_roots().map(|_| &self.sigma)?,
            None => &self.sigma,
        };
        let search = || Groups::of(reduced.dense_view()?).map(|groups| groups.cubes);
        *self.group_cubes.get_or_init(search)
    }

    /// Gives the form's shift and scale to a reduction whose scale so far is a sign.
    fn place(&self, reduced: &mut Reduced) {
        reduced.shift = reduced.scale * self.shift;
        reduced.scale *= self.scale;
    }

    /// `sum`, with what a semi-definite A tells of the end of its support.
    ///
    /// A weight that was taken as zero could be of either sign, for all that `L'AL` shows. A root of A
    /// settles that. It also gives closer tails near the end if A has few dimensions, as a burden's
    /// has one, or if Sigma is singular.
    pub(super) fn with_end(&self, mut sum: ChisqSum, threads: usize) -> Result<ChisqSum> {
        let (low, high) = sum.extreme_weights();
        let is_open = |of: &&Rounding| of.floor.is_infinite() && of.ceiling.is_infinite();
        let Some(&(mut rounding)) = sum.rounding().filter(is_open) else {
            return Ok(sum);
        };
        // Weights of the wrong sign up to 1e-9 may be what rounding left in a projection.
        let is_worth_a_root = high.min(-low) <= 1e-9 * high.max(-low)
            && sum.len() <= MOST_WEIGHTS_IN_DOUBT
            && self.sigma.rows() <= MOST_ROWS_IN_DOUBT
            && sum.caveat().is_none();
        let root = if is_worth_a_root {
            self.root_of_a(threads)?
        } else {
            None
        };
        // A root takes for noise what is tiny beside the rest of A, even where Sigma magnifies it.
        let (rows, noise) = (
            self.sigma.rows(),
            rounding.matrix / (f64::EPSILON * self.scale),
        );
        let is_fair =
            |root: &Root| norm_in_units(Some(&self.sigma), &root.units) <= rows as f64 * noise;
        let Some((root, sign)) = root.filter(|(root, _)| is_fair(root)) else {
            return Ok(sum);
        };
        let is_closer = root.positive <= FEW_DIMENSIONS
            || (rounding.root_relative.is_infinite() && rows <= MOST_WEIGHTS_IN_DOUBT);
        // C'mu is not found in twice the precision, as A mu is, so a large mean rules it out.
        let mean = length_in_units(self.mu.as_ref().map_or(&[], Dense::values), &root.units);
        if is_closer && mean * mean <= MOST_MEAN_SQUARE * noise {
            let mut reduced = self.by_root_of_a(&root, sign, threads)?;
            self.place(&mut reduced);
            sum = reduced.spectrum()?;
            rounding = sum.rounding().copied().unwrap_or(rounding);
        }
        *match (root.relative_error() < 1.0, sign > 0.0) {
            (false, _) => &mut rounding.likely_end,
            (true, true) => &mut rounding.floor,
            (true, false) => &mut rounding.ceiling,
        } = self.shift * self.scale;
        Ok(sum.with_origin(rounding, None))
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
        if !reduced.is_positive {
            reduced.caveat = judge(
                &self.sigma,
                roots,
                reduced.matrix.extremes(reduced.noise),
                threads,
            )?;
        }
        Ok(reduced)
    }

    /// `C` and the sign for which `A = sign C C'`. `None` if A is indefinite, or there is a linear term.
    fn root_of_a(&self, threads: usize) -> Result<Option<(Root, f64)>> {
        let Some(a) = self.a.as_ref().filter(|_| self.linear.is_none()) else {
            return Ok(None);
        };
        let sign = 1f64.copysign(a.diagonal().iter().sum());
        Ok(Root::of_semi_definite(a, sign, threads)?.map(|root| (root, sign)))
    }

    /// Q is `sign` times the squared length of `C'X`, which keeps the negative eigenvalues of Sigma
    /// exactly.
    fn by_root_of_a(&self, root: &Root, sign: f64, threads: usize) -> Result<Reduced> {
        let (covariance, of_product) = Congruent::new(root, Some(&self.sigma), threads)?;
        let mean = self.mu.as_ref().map(|mu| transposed_times(root, mu));
        let gross = length_in_units(self.mu.as_ref().map_or(&[], Dense::values), &root.units);
        // The error E of the root adds X'EX, whose mean is tr(E Sigma) + mu'E mu.
        let rounding = Rounding {
            matrix: of_product.matrix + self.cancelled_variance(),
            vector: product_rounding(root.units.len()) * gross,
            constant: of_product.matrix * root.lost().sqrt() + root.error * gross * gross,
            last_bit: self.centre().last_bit,
            ..Rounding::none(Layout::Covariance)
        };
        let mean = mean.as_ref().map(Dense::values);
        let mut reduced = Reduced::new(covariance.view(), None, mean, rounding, threads);
        reduced.scale = sign;
        Ok(reduced)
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
