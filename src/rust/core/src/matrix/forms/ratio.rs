//! The ratio `X'AX / X'BX` for B positive semi-definite: it is at most q when `X'(A - qB)X <= 0`.

use std::sync::OnceLock;

use super::definiteness::INDEFINITE;
use super::form::MatrixForm;
use super::polynomial::{unless_noise, Noise, Polynomial};
use super::root::square_root;
use crate::distribution::{Distribution, Extent};
use crate::distribution::{Side, Tail};
use crate::error::{Error, Result};
use crate::exact;
use crate::form::{power_of_two_near, ChisqSum, Term};
use crate::matrix::storage::dense::Dense;
use crate::runtime::{memory, poll};

/// The relative error above which a result is flagged.
const ACCURACY: f64 = 1e-6;
/// Past this multiple or fraction of the ratio's usual size, A or B is lost in `A - qB`.
const FARTHEST: f64 = 1e10;
/// Within this multiple, an end of the support is a true one.
const NEARBY: f64 = 10.0;
const ROUNDED_AWAY: &str = "rounding in A - q B leaves fewer than six digits of this tail";

pub struct Ratio {
    numerator: Polynomial,
    denominator: Polynomial,
    /// The ratio is this multiple of the polynomials' ratio.
    scale: f64,
    /// The ratio of the means, and of the root mean squares.
    centre: f64,
    size: f64,
    /// Whether the support is unbounded below and above, once asked.
    unbounded: [OnceLock<bool>; 2],
    threads: usize,
}

impl Ratio {
    /// The two forms must share `Sigma` and `mu`.
    pub fn new(top: &MatrixForm, bottom: &MatrixForm, threads: usize) -> Result<Self> {
        let [numerator, denominator] = if top.is_diagonal() && bottom.is_diagonal() {
            [top, bottom].map(MatrixForm::diagonal_polynomial)
        } else {
            let root = square_root(&top.sigma, threads)?;
            [top, bottom].map(|form| form.polynomial(&root, threads))
        };
        require_positive(&denominator.clone().spectrum(1.0, threads)?)?;
        let scale = top.scale / bottom.scale;
        let ((mean, size), (mean_below, size_below)) = (numerator.moments(), denominator.moments());
        Ok(Self {
            numerator,
            denominator,
            scale,
            centre: scale * mean / mean_below,
            size: if size > 0.0 {
                scale * size / size_below
            } else {
                1.0
            },
            unbounded: Default::default(),
            threads,
        })
    }

    /// Diagonal matrices give exact weights at any q.
    fn is_exact(&self) -> bool {
        self.numerator.is_diagonal()
            && self.numerator.noise.weight + self.denominator.noise.weight == 0.0
    }

    /// Factors `(a, b)` with `a A - b B` a multiple of `A - qB` whose squares stay in range.
    fn factors(&self, q: f64) -> (f64, f64) {
        let q = (q / self.scale).clamp(f64::MIN, f64::MAX);
        let unit = power_of_two_near(q.abs().max(1.0));
        (1.0 / unit, q / unit)
    }

    fn noise(&self, q: f64) -> Noise {
        let ((a, b), top, bottom) = (
            self.factors(q),
            self.numerator.noise,
            self.denominator.noise,
        );
        Noise {
            weight: a * top.weight + b.abs() * bottom.weight,
            constant: a * top.constant + b.abs() * bottom.constant,
        }
    }

    /// The weights of a multiple of `X'(A - qB)X`.
    fn difference(&self, q: f64) -> Result<ChisqSum> {
        let ((a, b), top, bottom) = (self.factors(q), &self.numerator, &self.denominator);
        let entry = |x: f64, y: f64| unless_noise(a * x - b * y, 2.0 * f64::EPSILON * a * x.abs());
        let combine = |x: &Dense, y: &Dense| {
            Dense::from_fn(x.rows(), x.columns(), |i, j| {
                entry(x.col(j)[i], y.col(j)[i])
            })
        };
        let linear = top.linear.as_ref().zip(bottom.linear.as_ref());
        let difference = Polynomial {
            square: combine(&top.square, &bottom.square),
            linear: linear.map(|(x, y)| combine(x, y)),
            constant: entry(top.constant, bottom.constant),
            noise: self.noise(q),
        };
        difference.spectrum(1.0, self.threads)
    }

    /// The difference at q as rounding might have left it, with its tail on `side` larger.
    fn disturbed(&self, form: &ChisqSum, q: f64, side: Side) -> Result<ChisqSum> {
        if self.is_exact() {
            return self.difference(q - side.sign() * 4.0 * f64::EPSILON * q.abs());
        }
        let (noise, push) = (self.noise(q), 0.25 * side.sign());
        let nudge = |term: Term| Term {
            weight: term.weight + push * noise.weight,
            ..term
        };
        let terms = memory::collect(form.terms().map(nudge));
        // A shift of exactly 0 is the usual case, and owes nothing to the rounded constant.
        let shift = form.shift() + push * noise.constant * f64::from(form.shift() != 0.0);
        ChisqSum::from_terms(&terms, form.sigma())?.with_shift(shift)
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

    /// An unbounded ratio can seem to end, where a weight that falls as `1/q` sinks into the noise.
    /// Unlike a true end, that leaves the tail in doubt for a long way before it.
    fn is_unbounded(&self, side: Side) -> bool {
        *self.unbounded[usize::from(side == Side::Upper)].get_or_init(|| {
            let (mut inside, mut q) = (None, side.sign() * NEARBY * self.size);
            while self.passes(q, side) {
                if q.abs() > FARTHEST * self.size {
                    return true;
                }
                (inside, q) = (Some(q), 8.0 * q);
            }
            let in_doubt = |q| {
                self.tail_within_reach(0.5 * q)
                    .is_ok_and(|t| t.problem.is_some())
            };
            inside.is_some_and(in_doubt)
        })
    }
}

impl Distribution for Ratio {
    fn tail(&self, q: f64) -> Tail {
        let (outward, size) = (Side::from_lower_tail(q < 0.0), q.abs() / self.size);
        if q.is_infinite() {
            return Tail::empty(outward);
        }
        let Ok(tail) = self.tail_within_reach(q) else {
            return Tail::failed(ROUNDED_AWAY);
        };
        // An empty tail may only mean that the weights which carry it were lost in the noise.
        let lost = tail.ln_p == f64::NEG_INFINITY
            && !self.is_exact()
            && if tail.side == outward {
                size > NEARBY && self.is_unbounded(outward)
            } else {
                let edge = self.size.copysign(q) / FARTHEST;
                q != 0.0 && size < 1.0 / FARTHEST && self.passes(edge, tail.side)
            };
        if lost {
            Tail::failed(ROUNDED_AWAY)
        } else {
            tail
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
    fn end(&self, side: Side) -> crate::distribution::Quantile {
        if self.is_unbounded(side) {
            return (side.sign() * f64::INFINITY, None);
        }
        let (mut inside, mut step) = (self.centre, self.size);
        while self.passes(inside + side.sign() * step, side) && step < FARTHEST * self.size {
            inside += side.sign() * step;
            step *= 8.0;
        }
        while step > f64::EPSILON * (self.size + inside.abs()) {
            step *= 0.5;
            if self.passes(inside + side.sign() * step, side) {
                inside += side.sign() * step;
            }
        }
        (unless_noise(inside, 1e-12 * self.size), None)
    }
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
