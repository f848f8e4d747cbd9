//! Forms in independent variables with a diagonal A, whose weights are exact however small.

use super::squares::{Squares, LARGEST_NCP};
use crate::error::Result;
use crate::form::{ChisqSum, DoubleDouble, Layout, Rounding, Term};
use crate::runtime::memory;

/// From this non-centrality on, its own rounding and its weight's can show in a tail.
const NOTABLE_NCP: f64 = 1e4;

/// `shift + sum_j (a_j X_j^2 + linear_j X_j)`. Means and linear terms may be empty, for zeros.
pub(crate) struct DiagonalForm<'a> {
    pub a: &'a [f64],
    pub variances: &'a [f64],
    pub mu: &'a [f64],
    pub linear: &'a [f64],
    pub shift: f64,
}

impl DiagonalForm<'_> {
    /// `scale` times the form, with its weights in decreasing order.
    pub(crate) fn spectrum(&self, scale: f64) -> Result<ChisqSum> {
        let mut terms = memory::with_capacity(self.a.len());
        let (mut shift, mut sigma) = (DoubleDouble::from(self.shift), 0f64);
        let is_homogeneous = self.linear.is_empty();
        let mut rounding = Rounding::none(if is_homogeneous {
            Layout::Covariance
        } else {
            Layout::Polynomial
        });
        for (j, (&a, variance)) in self.a.iter().zip(self.variances).enumerate() {
            let at = |values: &[f64]| values.get(j).copied().unwrap_or_default();
            let (mean, linear, sd) = (at(self.mu), at(self.linear), variance.max(0.0).sqrt());
            let weight = a * variance.max(0.0);
            if is_homogeneous && weight != 0.0 {
                let ncp = mean * mean / variance;
                terms.push(Term {
                    weight,
                    df: 1.0,
                    ncp,
                });
                if ncp > NOTABLE_NCP {
                    rounding.vector = rounding.vector.hypot(f64::EPSILON * a.abs().sqrt() * mean);
                }
                continue;
            }
            // About its mean the term is weight Z^2 + 2 b Z + constant.
            let pulled = DoubleDouble::from(a).times(mean);
            let b = sd * pulled.plus_product(0.5, linear).high;
            shift = shift.plus(pulled.plus(linear.into()).times(mean));
            let ncp = (b / weight).powi(2);
            if ncp <= LARGEST_NCP {
                terms.push(Term {
                    weight,
                    df: 1.0,
                    ncp,
                });
                shift = shift.plus_product(-weight, ncp);
                rounding.vector = rounding.vector.hypot(2.0 * f64::EPSILON * b);
            } else {
                sigma = sigma.hypot(2.0 * b);
                rounding.matrix = rounding.matrix.max(weight.abs());
                rounding.dropped += f64::from(weight != 0.0);
            }
        }
        if is_homogeneous && terms.iter().all(|term| term.weight > 0.0) {
            rounding.floor = shift.high;
        } else if is_homogeneous && terms.iter().all(|term| term.weight < 0.0) {
            rounding.ceiling = shift.high;
        }
        terms.sort_unstable_by(|left, right| right.weight.total_cmp(&left.weight));
        Squares {
            terms,
            sigma,
            shift,
            rounding,
        }
        .into_sum(scale, None)
    }
}
