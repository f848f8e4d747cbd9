//! From `(Sigma, A, mu)` to cumulants, a spectrum, or leading eigenvalues.

mod calibration;
mod cholesky;
mod dense;
mod lanczos;
mod leading;
mod polynomial;
mod ratio;
mod sparse;
mod spectrum;
mod sweeps;
mod symmetric;
mod traces;
mod tridiagonal;

pub(crate) use cholesky::pivoted_cholesky;
pub use dense::Dense;
pub use ratio::Ratio;
pub use sparse::Sparse;
pub use symmetric::{Inspection, Symmetric};
pub use tridiagonal::{reduce_with_faer, Reducer, Tridiagonal};

use crate::cumulants::{Cumulants, Signs};
use crate::error::{Error, Result};
use crate::form::{power_of_two_near, require};
use crate::runtime::memory;
use dense::dot;

/// The most rows that a matrix may have if it is dense, or must be made so.
pub const MAX_DENSE_ROWS: usize = 40_000;

/// What matrix work may use.
#[derive(Clone, Copy)]
pub struct Resources {
    pub threads: usize,
    pub reducer: Reducer,
}

impl Default for Resources {
    fn default() -> Self {
        Self {
            threads: 1,
            reducer: reduce_with_faer,
        }
    }
}

/// `Q = X'AX` with `X ~ N(mu, Sigma)`. The fields describe `Q / scale`.
pub struct MatrixForm<'a> {
    sigma: Symmetric<'a>,
    /// `None` is the identity.
    a: Option<Symmetric<'a>>,
    /// `None` is zero.
    mu: Option<Dense>,
    scale: f64,
}

impl<'a> MatrixForm<'a> {
    /// The matrices must have passed [`Symmetric::inspect`].
    pub fn new(sigma: Symmetric<'a>, a: Option<Symmetric<'a>>, mu: Option<&[f64]>) -> Result<Self> {
        let rows = sigma.rows();
        if let Some(other) = a.as_ref().map(Symmetric::rows).filter(|&n| n != rows) {
            return Err(Error::Invalid(format!(
                "`A` must be {rows} x {rows}, the size of `Sigma`, not {other} x {other}."
            )));
        }
        if let Some(length) = mu.map(<[f64]>::len).filter(|&n| n != rows) {
            return Err(Error::Invalid(format!(
                "`mu` must have length {rows}, the size of `Sigma`, not {length}."
            )));
        }
        require("mu", mu.unwrap_or_default(), "finite", f64::is_finite)?;
        let variances = sigma.diagonal();
        let largest = variances.iter().fold(0f64, |a, b| a.max(b.abs()));
        let is_variance = |variance: f64| variance >= -spectrum::INDEFINITE * largest;
        require(
            "diag(Sigma)",
            &variances,
            "finite and not negative",
            is_variance,
        )?;

        // An even power of two, so that mu scales exactly too.
        let sd_scale = scale_if_extreme(largest.sqrt(), 15);
        let a_scale = scale_if_extreme(a.as_ref().map_or(1.0, Symmetric::largest_entry), 30);
        let scale = sd_scale * sd_scale * a_scale;
        if !scale.is_normal() {
            return Err(Error::Invalid(
                "the product of `A` and `Sigma` is beyond the range of doubles.".into(),
            ));
        }
        let mu = mu.filter(|mu| mu.iter().any(|&mean| mean != 0.0));
        Ok(Self {
            sigma: sigma.divided_by(sd_scale * sd_scale),
            a: a.map(|a| a.divided_by(a_scale)),
            mu: mu.map(|mu| Dense::column(memory::collect(mu.iter().map(|m| m / sd_scale)))),
            scale,
        })
    }

    /// The k-th is `2^(k-1) (k-1)! (tr (A Sigma)^k + k mu' A (Sigma A)^(k-1) mu)`, for any `Sigma`.
    pub fn cumulants(&self, order: usize, resources: Resources) -> Result<Cumulants> {
        let mut sums = traces::traces(self, order, resources.threads);
        let signs = self.signs(&sums);
        if let Some(mu) = &self.mu {
            let (mut pulled, mut pushed) = (self.times_a(mu.clone()), mu.clone());
            let weighted_mean = pulled.clone();
            for (k, sum) in sums.iter_mut().enumerate() {
                if k > 0 {
                    pushed = self.sigma.times(&pulled, 1);
                    pulled = self.times_a(pushed.clone());
                }
                *sum += (k + 1) as f64 * dot(weighted_mean.values(), pushed.values());
            }
        }
        if sums.iter().take(2).any(|sum| !sum.is_finite()) {
            return Err(Error::Invalid(
                "`Sigma`, `A` and `mu` give a mean or variance that is not finite.".into(),
            ));
        }
        let spread = power_of_two_near(sums.get(1).map_or(1.0, |sum| sum.abs().sqrt()));
        let spread = if (spread * self.scale).is_normal() {
            spread
        } else {
            1.0
        };
        for k in 0..order {
            sums[k..].iter_mut().for_each(|sum| *sum /= spread);
        }
        Ok(Cumulants::from_power_sums(sums, self.scale * spread, signs))
    }

    /// The square roots of A's diagonal, if A is diagonal and not negative, as SKAT's weights are.
    /// Then `A Sigma` is similar to a symmetric matrix that costs no product.
    fn a_roots(&self) -> Option<Vec<f64>> {
        let mut roots = self.a.as_ref().filter(|a| a.is_diagonal())?.diagonal();
        roots.iter_mut().for_each(|entry| *entry = entry.sqrt());
        roots.iter().all(|root| !root.is_nan()).then_some(roots)
    }

    fn times_a(&self, block: Dense) -> Dense {
        match &self.a {
            Some(a) => a.times(&block, 1),
            None => block,
        }
    }

    /// Weights of one sign give a diagonal of A with that sign, `t1^2 >= t2` and `t1 t3 >= t2^2`.
    /// An indefinite A can pass all three.
    fn signs(&self, traces: &[f64]) -> Signs {
        const SLACK: f64 = 1.0 - 1e-8;
        let Some(a) = &self.a else {
            return Signs::Positive;
        };
        let sign = if traces[0] < 0.0 { -1.0 } else { 1.0 };
        let floor = -1e-12 * a.largest_entry();
        let one_sign = a.diagonal().iter().all(|&entry| sign * entry >= floor)
            && traces
                .get(1)
                .is_none_or(|t2| traces[0].powi(2) >= SLACK * t2)
            && (traces.get(2)).is_none_or(|t3| traces[0] * t3 >= SLACK * traces[1].powi(2));
        match (one_sign, sign > 0.0) {
            (true, true) => Signs::Positive,
            (true, false) => Signs::Negative,
            _ => Signs::Mixed,
        }
    }
}

/// 1 for a size within `2^bits` of 1, whose powers stay in range without a rescaled copy.
fn scale_if_extreme(size: f64, bits: i32) -> f64 {
    if size.log2().abs() <= f64::from(bits) {
        1.0
    } else {
        power_of_two_near(size)
    }
}
