//! A sparse form over a chi-square: the tail of `Q - q W` at 0, with `W = chisq(ddf) / ddf`.

use num_complex::Complex64;

use super::generating::Generating;
use super::pencil::SparsePencil;
use crate::distribution::{LogValue, Side, Tail};
use crate::exact::integrand::Quantity;
use crate::exact::transform::{normal_start, Crossing, OnAxis, Transform};
use crate::special::complex_ln_1p;

/// How far the search for a saddlepoint goes, in `t` times the size of the matrix.
const REACH: f64 = 1e12;

/// The form plus `weight * chisq(df)`, which adds `-df ln(1 - t weight) / 2` to `K`.
struct WithTerm<'a> {
    form: Generating<'a>,
    weight: f64,
    df: f64,
}

impl SparsePencil<'_> {
    /// The smaller tail of `Q / W` at `q`. `None` if it has no saddlepoint, as beyond the support.
    pub(super) fn over_chi_square(&self, q: f64, ddf: f64, tol: f64) -> Option<Tail> {
        let difference = WithTerm {
            weight: Some(-q / self.scale() / ddf).filter(|weight| weight.is_normal())?,
            form: self.beside(0.0),
            df: ddf,
        };
        let side = Side::from_lower_tail(difference.mean() >= 0.0);
        // With a small `ddf`, most of the law lies on one side of its mean.
        match difference.tail(side, tol)? {
            larger if larger.ln_p > -0.1 => difference.tail(side.opposite(), tol),
            smaller => Some(smaller),
        }
    }
}

impl WithTerm<'_> {
    fn mean(&self) -> f64 {
        self.form.mean + self.weight * self.df
    }

    fn tail(&self, side: Side, tol: f64) -> Option<Tail> {
        let (sign, size) = (side.sign(), self.form.row_sizes.1);
        let sd = self.form.sd.hypot(self.weight * (2.0 * self.df).sqrt());
        // No weight on this side is larger, so the start is short of the pole.
        let largest = size.max(sign * self.weight);
        let start = sign * normal_start(self.mean(), sd, sign).abs().min(0.9 / largest);
        let crossing = Crossing::find(self, start, sd, REACH / size)?;
        let (ln, error) = crossing.invert(self, Quantity::Tail, tol);
        Some(LogValue::judged(ln, error, tol).into_tail(side))
    }
}

impl Transform for WithTerm<'_> {
    fn at(&self, ts: &[Complex64]) -> Vec<Complex64> {
        let terms = ts
            .iter()
            .map(|t| -0.5 * self.df * complex_ln_1p(-t * self.weight));
        terms
            .zip(self.form.at(ts))
            .map(|(term, own)| own + term)
            .collect()
    }

    fn on_axis(&self, ts: [f64; 3]) -> Option<OnAxis> {
        let products = Some(ts.map(|t| t * self.weight)).filter(|products| products[0] < 1.0)?;
        let value = -0.5 * self.df * (-products[0]).ln_1p();
        let slopes = products.map(|product| 0.5 * self.df * product / (1.0 - product));
        let own = self.form.on_axis(ts)?;
        Some(OnAxis {
            value: own.value + value,
            slopes: [0, 1, 2].map(|k| own.slopes[k] + slopes[k]),
            // The logarithm rounds, and so do the weight and its product with `t`.
            error: own.error + 2.0 * f64::EPSILON * (value.abs() + slopes[0].abs()),
        })
    }
}
