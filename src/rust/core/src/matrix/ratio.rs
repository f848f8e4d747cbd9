//! The ratio `X'AX / X'BX` for B positive semi-definite: it is at most q when `X'(A - qB)X <= 0`.

use super::cholesky::square_root;
use super::dense::{dot, Dense};
use super::spectrum::{complete_squares, unless_noise, Axis, Polynomial, INDEFINITE};
use super::tridiagonal::Reducer;
use super::{MatrixForm, Resources, Symmetric};
use crate::distribution::{Distribution, Extent};
use crate::error::{Error, Result};
use crate::exact;
use crate::form::{power_of_two_near, ChisqSum, Term};
use crate::runtime::{memory, poll};
use crate::tail::{Side, Tail};

/// The relative error above which a result is flagged.
const ACCURACY: f64 = 1e-6;
/// Past this multiple or fraction of the ratio's usual size, A or B is lost in `A - qB`.
const FARTHEST: f64 = 1e10;
const ROUNDED_AWAY: &str = "rounding in A - q B leaves fewer than six digits of this tail";

pub struct Ratio {
    numerator: Polynomial,
    denominator: Polynomial,
    /// The ratio is this multiple of the polynomials' ratio.
    scale: f64,
    /// The ratio of the means, and of the root mean squares.
    centre: f64,
    size: f64,
    /// Whether both squares are diagonal, so that the weights need no decomposition.
    diagonal: bool,
    reducer: Reducer,
}

impl Ratio {
    /// The two forms must share `Sigma` and `mu`.
    pub fn new(top: &MatrixForm, bottom: &MatrixForm, resources: Resources) -> Result<Self> {
        let root = square_root(top.sigma.to_dense()?, resources.threads)?;
        let [numerator, denominator] =
            [top, bottom].map(|f| f.polynomial(&root, resources.threads));
        require_positive(&denominator.clone().spectrum(1.0, resources.reducer)?)?;
        let is_diagonal =
            |m: &Dense| Symmetric::dense(m.rows(), m.values()).map(|m| m.is_diagonal());
        let scale = top.scale / bottom.scale;
        let ((mean, size), (mean_below, size_below)) = (moments(&numerator), moments(&denominator));
        Ok(Self {
            diagonal: is_diagonal(&numerator.square)? && is_diagonal(&denominator.square)?,
            numerator,
            denominator,
            scale,
            centre: scale * mean / mean_below,
            size: if size > 0.0 {
                scale * size / size_below
            } else {
                1.0
            },
            reducer: resources.reducer,
        })
    }

    /// The weights of `X'(A - qB)X`.
    fn difference(&self, q: f64) -> Result<ChisqSum> {
        let (top, bottom, q) = (&self.numerator, &self.denominator, q / self.scale);
        let combine = |a: &Dense, b: &Dense| {
            Dense::from_fn(a.rows(), a.columns(), |i, j| a.col(j)[i] - q * b.col(j)[i])
        };
        let linear = (top.linear.as_ref().zip(bottom.linear.as_ref())).map(|(a, b)| combine(a, b));
        let constant = top.constant - q * bottom.constant;
        if !self.diagonal {
            let (square, noise) = (
                combine(&top.square, &bottom.square),
                top.noise + q.abs() * bottom.noise,
            );
            return Polynomial {
                square,
                linear,
                constant,
                noise,
            }
            .spectrum(1.0, self.reducer);
        }
        // Dividing by the largest term keeps the squares in range for any q.
        let unit = power_of_two_near(q.abs().max(1.0));
        let axis = |j: usize| {
            let (a, b) = (top.square.col(j)[j], q * bottom.square.col(j)[j]);
            Axis {
                weight: unless_noise(a - b, 2.0 * f64::EPSILON * a.abs()) / unit,
                df: 1.0,
                linear_square: linear
                    .as_ref()
                    .map_or(0.0, |b| (b.values()[j] / unit).powi(2)),
            }
        };
        let axes = memory::collect((0..top.square.rows()).map(axis));
        complete_squares(&axes, constant / unit, 0.0, 1.0)
    }

    /// The difference at q as rounding might have left it, with its tail on `side` larger.
    fn disturbed(&self, form: &ChisqSum, q: f64, side: Side) -> Result<ChisqSum> {
        if self.diagonal {
            return self.difference(q - side.sign() * 4.0 * f64::EPSILON * q.abs());
        }
        let noise = self.numerator.noise + (q / self.scale).abs() * self.denominator.noise;
        let nudge = |term: Term| Term {
            weight: term.weight + 0.25 * noise * side.sign(),
            ..term
        };
        let terms = memory::collect(form.terms().map(nudge));
        ChisqSum::from_terms(&terms, form.sigma())?.with_shift(form.shift())
    }

    fn tail_within_reach(&self, q: f64) -> Result<Tail> {
        let form = self.difference(q)?;
        let tail = exact::tail(&form, 0.0, ACCURACY);
        if tail.ln_p == f64::NEG_INFINITY {
            return Ok(tail);
        }
        let moved = exact::tail(&self.disturbed(&form, q, tail.side)?, 0.0, ACCURACY);
        let sensitive = (moved.ln(tail.side) - tail.ln_p).abs() > ACCURACY;
        Ok(if sensitive {
            tail.with_problem(ROUNDED_AWAY)
        } else {
            tail
        })
    }

    /// Whether the ratio can lie strictly on `side` of q.
    fn passes(&self, q: f64, side: Side) -> bool {
        poll();
        self.difference(q).is_ok_and(|form| match side {
            Side::Lower => form.support().0 < 0.0,
            Side::Upper => form.support().1 > 0.0,
        })
    }
}

impl Distribution for Ratio {
    fn tail(&self, q: f64) -> Tail {
        if q.is_infinite() {
            return Tail::empty(Side::from_lower_tail(q < 0.0));
        }
        let reachable = if self.diagonal || q == 0.0 {
            q
        } else {
            q.abs()
                .clamp(self.size / FARTHEST, self.size * FARTHEST)
                .copysign(q)
        };
        match self.tail_within_reach(reachable) {
            Ok(tail) if reachable == q || tail.ln_p == f64::NEG_INFINITY => tail,
            // A tiny q is as good as 0 unless 0 is an end of the support.
            Ok(_) if q.abs() < self.size && self.passes(0.0, Side::from_lower_tail(q > 0.0)) => {
                self.tail_within_reach(q)
                    .unwrap_or(Tail::failed(ROUNDED_AWAY))
            }
            _ => Tail::failed(ROUNDED_AWAY),
        }
    }

    fn extent(&self) -> Extent {
        Extent {
            support: (f64::NEG_INFINITY, f64::INFINITY),
            centre: self.centre,
            spread: 0.1 * self.size,
        }
    }

    /// By bisection, which takes some 60 decompositions; so [`Self::extent`] does not use it.
    fn end(&self, side: Side) -> f64 {
        let (mut inside, mut step) = (self.centre, self.size);
        while self.passes(inside + side.sign() * step, side) {
            inside += side.sign() * step;
            step *= 8.0;
            if step > FARTHEST * self.size {
                return side.sign() * f64::INFINITY;
            }
        }
        while step > f64::EPSILON * (self.size + inside.abs()) {
            step *= 0.5;
            if self.passes(inside + side.sign() * step, side) {
                inside += side.sign() * step;
            }
        }
        unless_noise(inside, 1e-12 * self.size)
    }
}

/// The mean and the root mean square.
fn moments(polynomial: &Polynomial) -> (f64, f64) {
    let Polynomial {
        square,
        linear,
        constant,
        ..
    } = polynomial;
    let sum_of_squares = |matrix: &Dense| dot(matrix.values(), matrix.values());
    let mean = constant + (0..square.rows()).map(|j| square.col(j)[j]).sum::<f64>();
    let variance = 2.0 * sum_of_squares(square) + 4.0 * linear.as_ref().map_or(0.0, sum_of_squares);
    (mean, (mean * mean + variance).sqrt())
}

fn require_positive(denominator: &ChisqSum) -> Result<()> {
    let (low, high) = denominator.extreme_weights();
    let size = high.max(denominator.shift());
    let worst = (-low).max(denominator.sigma()).max(-denominator.shift());
    if size > 0.0 && worst <= INDEFINITE * size {
        Ok(())
    } else {
        Err(Error::Invalid(
            "`B` must be positive semi-definite and not zero, so that X'BX is positive.".into(),
        ))
    }
}
