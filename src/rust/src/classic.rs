//! Entry points of `davies()`, `imhof()` and `farebrother()`.
//!
//! Each returns a column for each `q`: the upper tail, its error, the fault code, the source, and
//! then the algorithm's own results. Empty `h` and `delta` stand for their defaults.

use extendr_api::prelude::*;
use quadtail_core::classic::drop_in::{DropIn, Source};
use quadtail_core::classic::{Algorithm, Davies, Farebrother, Imhof, Trace};
use quadtail_core::error::{self, Error};
use quadtail_core::form::{require, ChisqSum};
use quadtail_core::runtime::poll;

use crate::host::{filled_doubles, guarded};

/// The sources, as R numbers them.
const NAMED: f64 = 1.0;
const EXACT: f64 = 2.0;
const DOUBTFUL: f64 = 3.0;
const MISSING: f64 = 4.0;

/// The rows that the three have in common.
const COMMON_ROWS: usize = 4;

/// `controls` holds `sigma`, `lim` and `acc`.
#[extendr]
fn davies_(q: &[f64], lambda: &[f64], h: &[f64], delta: &[f64], controls: &[f64]) -> Robj {
    guarded(|| {
        let (sigma, lim, acc) = (controls[0], controls[1], controls[2]);
        require("sigma", &[sigma], "finite", f64::is_finite)?;
        require_limits([("lim", lim), ("acc", acc)])?;
        let form = weighted_sum(lambda, h, delta, sigma.abs())?;
        let drop_in = (form.as_ref()).map(|f| DropIn::new(f, |f| Some(Davies::new(f)), acc, lim));
        let invalid_parameters = 3.0;
        Ok(columns(q, drop_in, acc, invalid_parameters, |_, _, t| {
            let t: Trace = t.unwrap_or_default();
            [
                t.absolute_sum,
                t.terms,
                t.integrations,
                t.step,
                t.truncation_point,
                t.smoothing_sd,
                t.cycles,
            ]
        }))
    })
}

/// `controls` holds `epsabs`, `epsrel` and `limit`.
#[extendr]
fn imhof_(q: &[f64], lambda: &[f64], h: &[f64], delta: &[f64], controls: &[f64]) -> Robj {
    guarded(|| {
        let (epsabs, epsrel, limit) = (controls[0], controls[1], controls[2]);
        require_limits([("epsabs", epsabs), ("epsrel", epsrel), ("limit", limit)])?;
        let accuracy = if epsrel > 0.0 {
            epsabs.min(epsrel)
        } else {
            epsabs
        };
        let form = weighted_sum(lambda, h, delta, 0.0)?;
        let drop_in =
            (form.as_ref()).map(|f| DropIn::new(f, |f| Some(Imhof::new(f)), accuracy, limit));
        Ok(columns(q, drop_in, accuracy, 1.0, |_, _, _| []))
    })
}

/// `controls` holds `maxit`, `eps` and `mode`.
#[extendr]
fn farebrother_(q: &[f64], lambda: &[f64], h: &[f64], delta: &[f64], controls: &[f64]) -> Robj {
    guarded(|| {
        let (maxit, eps, mode) = (controls[0], controls[1], controls[2]);
        require_limits([("maxit", maxit), ("eps", eps)])?;
        let form = weighted_sum(lambda, h, delta, 0.0)?;
        let drop_in =
            (form.as_ref()).map(|f| DropIn::new(f, |f| Farebrother::new(f, mode).ok(), eps, maxit));
        let constraint_broken = 2.0;
        Ok(columns(
            q,
            drop_in,
            eps,
            constraint_broken,
            |by, q, density| [density.unwrap_or_else(|| by.density(q))],
        ))
    })
}

fn require_limits<const N: usize>(limits: [(&str, f64); N]) -> error::Result<()> {
    (limits.into_iter())
        .try_for_each(|(name, limit)| require(name, &[limit], "at least 0", |x| x >= 0.0))
}

/// The form, or none if it has a missing value. That is no error, so that a scan goes on.
fn weighted_sum(
    lambda: &[f64],
    h: &[f64],
    delta: &[f64],
    sigma: f64,
) -> error::Result<Option<ChisqSum>> {
    for (name, values) in [("h", h), ("delta", delta)] {
        require(name, values, "finite and not negative", |value| {
            !(value < 0.0 || value == f64::INFINITY)
        })?;
    }
    let df = if h.is_empty() { &[1.0] } else { h };
    let ncp = if delta.is_empty() { &[0.0] } else { delta };
    match ChisqSum::new(lambda, df, ncp, sigma) {
        Ok(form) => Ok(Some(form)),
        Err(_)
            if [lambda, h, delta]
                .iter()
                .any(|x| x.iter().any(|x| x.is_nan())) =>
        {
            Ok(None)
        }
        Err(error) => Err(Error::Invalid(error.to_string().replace("`df`", "`h`"))),
    }
}

/// `own_rows` is given the algorithm's results where it was the one to answer.
fn columns<A: Algorithm, const N: usize>(
    qs: &[f64],
    drop_in: Option<DropIn<A>>,
    accuracy: f64,
    missing_fault: f64,
    own_rows: impl Fn(&DropIn<A>, f64, Option<A::Extra>) -> [f64; N],
) -> Robj {
    filled_doubles(qs.len() * (COMMON_ROWS + N), |slots| {
        for (j, (column, &q)) in slots.chunks_mut(COMMON_ROWS + N).zip(qs).enumerate() {
            if j > 0 {
                poll();
            }
            let Some(drop_in) = drop_in.as_ref().filter(|_| !q.is_nan()) else {
                column.fill(f64::na());
                // A caller who loosens the accuracy until there is no fault must come to an end.
                column[2] = missing_fault * f64::from(accuracy.is_finite());
                column[3] = MISSING;
                continue;
            };
            let answer = drop_in.answer(q);
            let (source, extra) = match answer.source {
                Source::Algorithm(extra) => (NAMED, Some(extra)),
                Source::Exact => (EXACT, None),
                Source::Doubtful => (DOUBTFUL, None),
            };
            let fault = f64::from(answer.error > accuracy);
            column[..COMMON_ROWS].copy_from_slice(&[answer.upper, answer.error, fault, source]);
            column[COMMON_ROWS..].copy_from_slice(&own_rows(drop_in, q, extra));
        }
    })
}

extendr_module! {
    mod classic;
    fn davies_;
    fn imhof_;
    fn farebrother_;
}
