//! A form whose matrix is tridiagonal, and the weighted sum that its eigenvalues give.
//!
//! See "The rounding model" in `vignette("methods")`.

use super::squares::{unless_noise, Axis, Noise, Squares};
use crate::error::{Reservation, Result};
use crate::exact::Determinant;
use crate::form::{ChisqSum, DoubleDouble, Layout, Rounding};
use crate::matrix::reduction::reduce::reduce;
use crate::matrix::reduction::tridiagonal::{Component, Tridiagonal};
use crate::matrix::storage::dense::{dot, largest_size};
use crate::runtime::memory;

/// `scale * (shift + |Y|^2)` with `Y ~ N(m, T)`, or `scale * (shift + constant + Z'TZ + 2 b'Z)`,
/// as the rounding's layout says. The vector `m` or `b` lies along the first axis.
pub(crate) struct Reduced {
    pub matrix: Tridiagonal,
    vector_square: f64,
    pub constant: DoubleDouble,
    pub shift: f64,
    pub scale: f64,
    pub rounding: Rounding,
    /// Eigenvalues up to this size cannot be told from zero.
    pub noise: f64,
    /// Whether no eigenvalue is negative by more than the noise that the reduction left.
    pub is_positive: bool,
    /// Whether `Q = shift + (Z - z)'T(Z - z)` for some `z`, as it is if there is no linear term and
    /// Sigma has full rank. If T is definite too, Q then ends exactly at `shift`.
    pub is_anchored: bool,
    pub caveat: Option<Reservation>,
}

/// The error of an eigenvalue, over the largest entry.
///
/// Each of the n reflections adds about eps times the norm, and errors of either sign add up as
/// sqrt(n). The largest entry stands in for the norm, which is up to three times as much. The
/// factors are empirical: in `inst/scripts/rounding-constants.R` the true error of an
/// eigenvalue reaches 0.95 of the estimate, and that of the vector's length 0.85.
pub(super) fn reduction_error(rows: usize) -> f64 {
    (4.0 + 2.0 * (rows as f64).sqrt()) * f64::EPSILON
}

impl Reduced {
    /// From the lower triangle of a matrix, with each row and column multiplied by `scaling`.
    /// `rounding` is what forming the matrix and the vector has cost.
    pub(crate) fn new(
        matrix: faer::MatRef<f64>,
        scaling: Option<&[f64]>,
        vector: Option<&[f64]>,
        mut rounding: Rounding,
        threads: usize,
    ) -> Self {
        let vector_square = vector.map_or(0.0, |vector| dot(vector, vector));
        let rows = matrix.nrows() as f64;
        let start = vector.filter(|_| vector_square > 0.0);
        let matrix = reduce(matrix, scaling, start, threads);
        let relative = reduction_error(rows as usize);
        let own = relative * matrix.size();
        // A zero must not come out as a weight, so the noise has a margin over the estimates. With
        // these factors, that study finds the right rank in all its 1,336 forms.
        let noise = 4.0 * own + 8.0 * rounding.matrix;
        rounding.matrix += own;
        rounding.vector += 0.5 * relative * vector_square.sqrt();
        rounding.dropped += rows - matrix.diagonal.len() as f64;
        Self {
            is_positive: matrix.stays_below(-1.0, noise),
            matrix,
            vector_square,
            constant: DoubleDouble::default(),
            shift: 0.0,
            scale: 1.0,
            rounding,
            noise,
            is_anchored: false,
            caveat: None,
        }
    }

    /// The form over its scale, unless it needs its eigenvalues.
    pub(crate) fn determinant(&self) -> Option<Determinant> {
        let (matrix, is_positive) = (&self.matrix, self.is_positive);
        let has_negative_variance = !is_positive && self.rounding.layout == Layout::Covariance;
        (self.scale > 0.0 && !(has_negative_variance && self.vector_square > 0.0)).then(|| {
            Determinant::new(
                (&matrix.diagonal, &matrix.beside),
                self.vector_square,
                self.constant.plus(self.shift.into()),
                self.rounding,
                is_positive || matrix.stays_below(1.0, self.noise),
            )
        })
    }

    /// With its weights in decreasing order, if the scale is positive.
    pub(crate) fn spectrum(&self) -> Result<ChisqSum> {
        let total = Some(self.vector_square).filter(|&square| square > 0.0);
        let mut components = self.matrix.clone().components(total)?;
        let mut rounding = self.rounding;
        let lost = components
            .iter()
            .map(|one| one.value - unless_noise(one.value, self.noise));
        // The eigenvalues that are taken as zero add to the error, and their sum to that of the mean.
        rounding.matrix += largest_size(lost.clone());
        rounding.constant += lost.sum::<f64>().abs();
        (components.iter_mut()).for_each(|one| one.value = unless_noise(one.value, self.noise));
        let squares = match rounding.layout {
            Layout::Covariance => self.principal_axes(&components, rounding),
            Layout::Polynomial => self.completed_squares(&components, rounding),
        };
        squares.into_sum(self.scale, self.caveat)
    }

    /// Along an axis whose variance is zero or negative, the mean's square is a constant.
    fn principal_axes(&self, components: &[Component], rounding: Rounding) -> Squares {
        let mut sum = Squares::new(self.shift.into(), components.len(), rounding);
        for &Component { value, share } in components {
            sum.add_term(value, 1.0, if value > 0.0 { share / value } else { 0.0 });
            sum.rounding.fixed += if value > 0.0 { 0.0 } else { share };
            sum.rounding.dropped += f64::from(value == 0.0);
        }
        // What rounding leaves of a mean outside Sigma's range would move the end of the support. The
        // threshold only decides what is taken as zero: that amount is added to the error.
        let stray = 32.0 * f64::EPSILON * self.vector_square.sqrt() * self.matrix.size().sqrt();
        let fixed = unless_noise(sum.rounding.fixed, stray);
        sum.rounding.constant += sum.rounding.fixed - fixed;
        sum.shift = sum.shift.plus(fixed.into());
        sum
    }

    fn completed_squares(&self, components: &[Component], mut rounding: Rounding) -> Squares {
        let axis = |one: &Component| Axis {
            weight: one.value,
            df: 1.0,
            linear_square: one.share,
        };
        let noise = Noise {
            weight: self.noise,
            constant: rounding.constant,
        };
        let axes = memory::collect(components.iter().map(axis));
        let mut squares = Squares::complete(&axes, self.constant, self.shift, noise);
        rounding.dropped += squares.rounding.dropped;
        rounding = rounding.plus(1.0, &squares.rounding);
        if self.is_anchored && rounding.dropped == 0.0 {
            if components.iter().all(|one| one.value > 0.0) {
                rounding.floor = self.shift;
            } else if components.iter().all(|one| one.value < 0.0) {
                rounding.ceiling = self.shift;
            }
        }
        squares.rounding = rounding;
        squares
    }
}

/// A form as far as it must be taken apart for an exact tail.
pub(crate) enum Decomposed {
    Sum(ChisqSum),
    Reduced(Reduced),
}

impl Decomposed {
    pub(crate) fn spectrum(self) -> Result<ChisqSum> {
        match self {
            Self::Sum(sum) => Ok(sum),
            Self::Reduced(reduced) => reduced.spectrum(),
        }
    }
}
