//! Whether a shifted normal vector leaves a ball: the non-central tail inside every integral.

use super::marginal::Marginal;
use super::quadrature::Mesh;
use super::scaled::Scaled;
use crate::special::{chi_square_tail, gamma_tail, normal_tail};
use crate::tail::{Side, Tail};

/// A smaller residual, relative to the radius, is widened to this, which keeps steps continuous.
const LEAST_SD: f64 = 1e-13;

/// The Poisson series is used while its largest term comes before this one.
const SERIES_PEAK: f64 = 100.0;

/// A probability below `exp` of this makes no difference to its complement.
const LN_SLIGHT: f64 = -32.0;

/// The event `|mean + sd Z|^2 <= x`, prepared for many values of `|mean|^2`.
pub struct Ball {
    df: f64,
    pub sd: f64,
    pub radius: f64,
    /// `x / (2 sd^2)`.
    y: f64,
    /// `ln(y^shape exp(-y) / Gamma(shape + 1))`, the unit of the series.
    ln_unit: f64,
    /// The central upper tail in that unit, where `y > shape`.
    central: f64,
}

impl Ball {
    pub fn new(marginal: &Marginal, x: f64, sd: f64) -> Self {
        let (shape, radius) = (marginal.shape, x.sqrt());
        let sd = sd.max(LEAST_SD * radius);
        let y = 0.5 * (radius / sd).powi(2);
        let ln_unit = shape * y.ln() - y - marginal.ln_gamma - shape.ln();
        Self {
            df: marginal.df,
            sd,
            radius,
            y,
            ln_unit,
            central: central_ratio(shape, y, ln_unit),
        }
    }

    /// The length of the mean at which the two tails are about equal, or 0.
    pub fn edge(&self) -> f64 {
        self.sd * (2.0 * self.y - self.df).max(0.0).sqrt()
    }

    /// Resolves the step between the two tails, where `place` maps the mean's length to the mesh.
    pub fn resolve_edge(&self, mesh: &mut Mesh, place: impl Fn(f64) -> f64) {
        mesh.resolve_through(self.edge(), self.sd, |length| place(length.max(0.0)));
    }

    /// The same in a mesh of angles, for a mean of squared length `aligned - slope (1 - cos)`.
    pub fn cut_angles(&self, mesh: &mut Mesh, aligned: f64, slope: f64) {
        self.resolve_edge(mesh, |length| {
            let versine = (aligned - length * length) / slope;
            2.0 * (0.5 * versine).clamp(0.0, 1.0).sqrt().asin()
        });
    }

    /// The lower tail, as by [`Self::tail`].
    pub fn inside(&self, mean_square: f64, ln_negligible: f64) -> Scaled {
        let tail = self.tail(mean_square, Side::Lower, ln_negligible);
        match tail.side {
            Side::Lower => Scaled::exp(tail.ln_p),
            Side::Upper => Scaled::exp(0.0) * (1.0 - tail.ln_p.exp()),
        }
    }

    /// A cheap bound on the smaller tail, or 1: the length is as concentrated as a normal
    /// variable, and its squared mean is within one variance below its mean square.
    fn bound(&self, mean_square: f64) -> Tail {
        let variance = self.sd * self.sd;
        let square = mean_square + self.df * variance;
        let (side, gap) = if square < self.radius * self.radius {
            (Side::Upper, self.radius - square.sqrt())
        } else {
            (Side::Lower, (square - variance).sqrt() - self.radius)
        };
        Tail::new(side, -0.5 * (gap.max(0.0) / self.sd).powi(2), 0.0)
    }

    /// The tail, with the probability on `side` right relatively, or to `exp(ln_negligible)`.
    pub fn tail(&self, mean_square: f64, side: Side, ln_negligible: f64) -> Tail {
        let bound = self.bound(mean_square);
        let limit = if bound.side == side {
            ln_negligible
        } else {
            LN_SLIGHT.max(ln_negligible)
        };
        if bound.ln_p < limit.min(-1.0) {
            return Tail::empty(bound.side);
        }
        let (shape, rate) = (0.5 * self.df, 0.5 * mean_square / (self.sd * self.sd));
        let strength = rate * self.y;
        if self.df == 1.0 && strength > 100.0 {
            // The far end of the interval adds less than exp(-4 sqrt(strength)), relatively.
            normal_tail((self.radius - mean_square.sqrt()) / self.sd)
        } else if shape <= 2.0 * SERIES_PEAK && strength <= SERIES_PEAK * (SERIES_PEAK + shape) {
            self.series(shape, rate)
        } else {
            chi_square_tail(self.df, 2.0 * rate, 2.0 * self.y)
        }
    }

    /// The Poisson mixture of gamma tails. Both sides are sums of positive terms, built from
    /// `step = rate^n y^n / (n! (shape + 1)_n)`.
    fn series(&self, shape: f64, rate: f64) -> Tail {
        let side = Side::from_lower_tail(self.y <= shape + rate);
        let mut term = if side == Side::Lower {
            1.0
        } else {
            self.central
        };
        let (mut n, mut step, mut sum) = (0.0, 1.0, term);
        while term > 1e-13 * sum {
            n += 1.0;
            let inverse = 1.0 / (n * (shape + n));
            let next_step = step * (rate * self.y * inverse);
            term = match side {
                Side::Lower => term * (self.y * n * inverse) + next_step,
                Side::Upper => (term + step) * (rate * (shape + n) * inverse),
            };
            step = next_step;
            sum += term;
        }
        Tail::new(side, self.ln_unit - rate + sum.ln(), 0.0)
    }
}

/// The upper gamma tail at `y` over `exp(ln_unit)`. Far out, the two logarithms would cancel, so
/// it is `(shape / y) (1 + (shape - 1) / y + ...)`.
fn central_ratio(shape: f64, y: f64, ln_unit: f64) -> f64 {
    if y < 50.0 + 4.0 * shape {
        return (gamma_tail(shape, y).ln(Side::Upper) - ln_unit).exp();
    }
    let (mut factor, mut term, mut sum) = (shape, 1.0, 0.0);
    loop {
        term *= factor / y;
        sum += term;
        factor -= 1.0;
        if term.abs() <= f64::EPSILON * sum {
            return sum;
        }
    }
}
