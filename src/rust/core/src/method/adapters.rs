//! Distributions that add what is known of a matrix form to a method that cannot see it.

use crate::distribution::table::Table;
use crate::distribution::{Distribution, Extent, Side, Tail};
use crate::matrix::{MatrixForm, Symmetric};

/// A distribution with the caveat of the form that it came from.
pub(super) struct WithCaveat<'a>(pub &'a dyn Distribution, pub Option<&'a str>);

impl Distribution for WithCaveat<'_> {
    fn tail(&self, q: f64) -> Tail {
        self.0.tail(q)
    }

    fn extent(&self) -> Extent {
        self.0.extent()
    }

    fn caveat(&self) -> Option<&str> {
        self.1
    }

    fn tabulated(&self, qs: &[f64], threads: usize) -> Option<Table> {
        self.0.tabulated(qs, threads)
    }
}

/// The point mass of scores that the covariates explain. Their statistic comes out as the noise of
/// the null model's fit and not as 0, and must not be taken for a value beyond the support.
pub(super) struct NoVariation {
    point: f64,
    noise: f64,
}

impl NoVariation {
    /// A fit leaves less than this share of a score's square, as it would be with no covariates.
    const NOISE: f64 = 1e-10;

    pub(crate) fn of(form: &MatrixForm) -> Option<Self> {
        let Symmetric::Gram(gram) = &form.sigma else {
            return None;
        };
        let a = form.a.as_ref();
        let weights = a.map(Symmetric::diagonal);
        let weight = |j: usize| weights.as_ref().map_or(1.0, |weights| weights[j].abs());
        let zero_weights_count = a.is_none_or(Symmetric::is_diagonal) && form.linear.is_none();
        let is_constant = |(j, &variance): (usize, &f64)| {
            variance == 0.0 || (zero_weights_count && weight(j) == 0.0)
        };
        gram.diagonal.iter().enumerate().all(is_constant).then(|| {
            let squares = gram.unadjusted.iter().enumerate();
            let size: f64 = squares.map(|(j, square)| weight(j) * square).sum();
            Self {
                point: form.constant() * form.scale,
                noise: Self::NOISE * size * form.scale,
            }
        })
    }
}

impl Distribution for NoVariation {
    fn tail(&self, q: f64) -> Tail {
        Tail::empty(Side::from_lower_tail(q <= self.point + self.noise))
    }

    fn extent(&self) -> Extent {
        Extent {
            support: (self.point, self.point),
            centre: self.point,
            spread: 0.0,
        }
    }
}
