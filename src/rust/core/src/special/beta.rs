//! The ratio of two gamma variables: the beta and F distributions on another scale.

use super::gamma::smaller_of;
use super::logs::{ln_ratio, ln_rising, stirling_remainder, tangent_gap, LN_SQRT_2PI};
use super::uniform::Expansion;
use super::{continued_fraction, trivial_tail};
use crate::distribution::{Side, Tail};

/// Below this shape the continued fraction is quicker than building the uniform expansion.
const EXPANSION_FROM: f64 = 200.0;

/// The tail at `odds` of `Gamma(a) / Gamma(b)`, for positive, finite shapes. That is the tail of
/// `Beta(a, b)` at `odds / (1 + odds)`, and of `F(2a, 2b)` at `odds b / a`.
pub(crate) fn beta_prime_tail(a: f64, b: f64, odds: f64) -> Tail {
    if let Some(tail) = trivial_tail(a > 0.0 && b > 0.0 && (a + b).is_finite(), odds) {
        return tail;
    }
    let (x, y) = (odds / (1.0 + odds), 1.0 / (1.0 + odds));
    let shortfall = match (-b).mul_add(odds, a) {
        gap if gap.is_finite() => gap * y,
        _ => a * y - b * x,
    };
    let point = Point {
        a,
        b,
        x,
        y,
        shortfall,
    };
    let deviance = point.deviance();
    let expand = a.min(b) >= EXPANSION_FROM && Expansion::covers(a.min(b), deviance);
    let direct = if expand { a <= b } else { shortfall > x - y };
    let point = if direct { point } else { point.mirrored() };
    let tail = if expand {
        point.expanded(deviance)
    } else {
        smaller_of(point.ln_lower(deviance))
    };
    if direct {
        tail
    } else {
        Tail {
            side: tail.side.opposite(),
            ..tail
        }
    }
}

/// `Beta(a, b)` at `x`, with `y = 1 - x` and `shortfall = a - (a + b) x` free of cancellation.
#[derive(Clone, Copy)]
struct Point {
    a: f64,
    b: f64,
    x: f64,
    y: f64,
    shortfall: f64,
}

impl Point {
    fn mirrored(self) -> Self {
        Self {
            a: self.b,
            b: self.a,
            x: self.y,
            y: self.x,
            shortfall: -self.shortfall,
        }
    }

    /// How far `ln(x^a y^b)` lies below its maximum.
    fn deviance(self) -> f64 {
        let half = |p: Self| match -p.shortfall / p.a {
            f64::INFINITY => -p.shortfall,
            u => p.a * tangent_gap(u, || ln_product_over(p.x, p.a + p.b, p.a)),
        };
        half(self) + half(self.mirrored())
    }

    /// For `a <= b`.
    fn expanded(self, deviance: f64) -> Tail {
        let ratio = self.a / self.b;
        let side = Side::from_lower_tail(self.shortfall > 0.0);
        Expansion::new((1.0 - ratio) / (1.0 + ratio).sqrt(), ratio / (1.0 + ratio))
            .tail(self.a, deviance, side)
    }

    /// For `x <= (a + 1) / (a + b + 2)`.
    fn ln_lower(self, deviance: f64) -> f64 {
        let Self { a, b, x, y, .. } = self;
        if a < 1.0 {
            return self.ln_lower_for_small_shape();
        }
        // The even part of Gauss's fraction, in which only `shortfall` could cancel.
        let lead = self.shortfall + 1.0;
        let fraction = continued_fraction(lead * (a / (a + 1.0)), |n| {
            let width = a + (2.0 * n - 1.0);
            let inner = n * ((b - n) * x / width);
            let numerator = inner * ((a + (n - 1.0)) / width) * (a + b + (n - 1.0)) * x;
            let outer = (a + n) / (width + 2.0) * (lead + n * (1.0 + y));
            (numerator, n + inner + outer)
        });
        let remainder = stirling_remainder(a + b) - stirling_remainder(a) - stirling_remainder(b);
        let size = a.min(b) * (a.max(b) / (a + b));
        ln_ratio(size.sqrt(), fraction) - LN_SQRT_2PI + remainder - deviance
    }

    /// `x^a / (a B(a, b)) (1 + a sum_n (1 - b)_n x^n / (n! (a + n)))`, each factor's logarithm
    /// being in proportion to `a`.
    fn ln_lower_for_small_shape(self) -> f64 {
        let Self { a, b, x, .. } = self;
        let (mut n, mut power, mut sum) = (0.0, 1.0f64, 0.0);
        while power.abs() > f64::EPSILON {
            n += 1.0;
            power *= (n - b) * x / n;
            sum += power / (a + n);
        }
        a * x.ln() + ln_rising(b, a) - ln_rising(1.0, a) + (a * sum).ln_1p()
    }
}

/// `ln(x y / z)`, even where the product underflows.
fn ln_product_over(x: f64, y: f64, z: f64) -> f64 {
    if (x * y).is_normal() {
        ln_ratio(x * y, z)
    } else {
        x.ln() + ln_ratio(y, z)
    }
}
