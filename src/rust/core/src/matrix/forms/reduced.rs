//! A form whose matrix is tridiagonal, and the weighted sum that its eigenvalues give.

use super::squares::{unless_noise, Axis, Noise, Squares};
use crate::error::Result;
use crate::exact::Determinant;
use crate::form::{ChisqSum, DoubleDouble, Layout, Rounding, Term};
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
    /// Whether Q is `shift` at some Z and has no slope there, so that a definite Q ends there.
    pub is_anchored: bool,
    pub caveat: Option<String>,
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
        let matrix = match matrix.nrows() {
            0 => Tridiagonal {
                diagonal: Vec::new(),
                beside: Vec::new(),
            },
            _ => reduce(
                matrix,
                scaling,
                vector.filter(|_| vector_square > 0.0),
                threads,
            ),
        };
        // The largest entry stands in for the norm, which is up to three times as much.
        let relative = (4.0 + 2.0 * rows.sqrt()) * f64::EPSILON;
        let own = relative * matrix.size();
        let noise = 4.0 * own + 8.0 * rounding.matrix;
        rounding.matrix += own;
        rounding.vector += 0.25 * relative * vector_square.sqrt();
        rounding.dropped += rows - matrix.diagonal.len() as f64;
        Self {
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
        let matrix = &self.matrix;
        let is_positive = matrix.stays_below(-1.0, self.noise);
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
        rounding.matrix += largest_size(lost.clone());
        rounding.constant += lost.sum::<f64>().abs();
        (components.iter_mut()).for_each(|one| one.value = unless_noise(one.value, self.noise));
        let squares = match rounding.layout {
            Layout::Covariance => self.principal_axes(&components, rounding),
            Layout::Polynomial => self.completed_squares(&components, rounding),
        };
        squares.into_sum(self.scale, self.caveat.clone())
    }

    /// Along an axis whose variance is zero or negative, the mean's square is a constant.
    fn principal_axes(&self, components: &[Component], mut rounding: Rounding) -> Squares {
        let mut terms = memory::with_capacity(components.len());
        for &Component { value, share } in components {
            let ncp = if value > 0.0 { share / value } else { 0.0 };
            rounding.fixed += if value > 0.0 { 0.0 } else { share };
            match value {
                0.0 => rounding.dropped += 1.0,
                weight => terms.push(Term {
                    weight,
                    df: 1.0,
                    ncp,
                }),
            }
        }
        let stray = 32.0 * f64::EPSILON * self.vector_square.sqrt() * self.matrix.size().sqrt();
        let fixed = unless_noise(rounding.fixed, stray);
        rounding.constant += rounding.fixed - fixed;
        let shift = DoubleDouble::from(self.shift).plus(fixed.into());
        Squares {
            terms,
            sigma: 0.0,
            shift,
            rounding,
        }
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
        let lost = squares.rounding;
        rounding.matrix += lost.matrix;
        rounding.dropped += lost.dropped;
        rounding.constant += lost.constant;
        rounding.sigma += lost.sigma;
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
