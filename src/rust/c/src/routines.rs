//! The exported functions. None lets a panic or a failed allocation reach its caller.

use std::ffi::{c_char, c_int};

use quadtail_core::internal::distribution::{Distribution, Side};
use quadtail_core::internal::form::ChisqSum;
use quadtail_core::internal::matrix::MatrixForm;
use quadtail_core::internal::method::{self, Form};
use quadtail_core::internal::runtime::uninterruptible;
use quadtail_core::internal::skato::{self, Input, Problem, DEFAULT_RHO};

use crate::input::{covariance, optional, require, vector};
use crate::status::{self, Status};

/// The header's `QUADTAIL_API_VERSION`.
const API_VERSION: c_int = 1;

/// The relative error aimed at, as in `pquadform()`.
const TOLERANCE: f64 = 1e-10;

/// The header's `quadtail_result`.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct Answer {
    pub log_p: f64,
    pub rel_error: f64,
    pub status: c_int,
}

/// # Safety
/// Each array is NULL or holds `n` doubles.
#[no_mangle]
pub unsafe extern "C" fn quadtail_sum(
    q: f64,
    lambda: *const f64,
    df: *const f64,
    ncp: *const f64,
    n: usize,
    sigma: f64,
    lower_tail: c_int,
) -> Answer {
    contained(|| {
        let lambda = vector(lambda, n)?;
        let df = optional(df, n)?.unwrap_or(&[1.0]);
        let ncp = optional(ncp, n)?.unwrap_or(&[0.0]);
        let is_size = |value: f64| (0.0..f64::INFINITY).contains(&value);
        require(lambda, f64::is_finite, Status::BadLambda)?;
        require(df, is_size, Status::BadDf)?;
        require(ncp, is_size, Status::BadNcp)?;
        require(&[sigma], is_size, Status::BadSd)?;
        let form = Form::Sum(ChisqSum::new(lambda, df, ncp, sigma)?);
        tail(&form, q, lower_tail)
    })
}

/// # Safety
/// `sigma` is NULL or holds `n * n` doubles.
#[no_mangle]
pub unsafe extern "C" fn quadtail_matrix(
    q: f64,
    sigma: *const f64,
    n: usize,
    lower_tail: c_int,
) -> Answer {
    contained(|| {
        let form = Form::Matrix(MatrixForm::new(covariance(sigma, n)?, None, None)?);
        tail(&form, q, lower_tail)
    })
}

/// # Safety
/// Each array is NULL or holds its number of doubles: `n`, `n * n`, `n` and `n_rho`.
#[no_mangle]
pub unsafe extern "C" fn quadtail_skato(
    score: *const f64,
    sigma: *const f64,
    weights: *const f64,
    n: usize,
    rho: *const f64,
    n_rho: usize,
) -> Answer {
    contained(|| {
        let input = Input {
            sigma: covariance(sigma, n)?,
            scores: vector(score, n)?,
            weights: optional(weights, n)?,
        };
        let rho = Some(vector(rho, n_rho)?).filter(|rho| !rho.is_empty());
        let rho = rho.unwrap_or(&DEFAULT_RHO);
        require(input.scores, f64::is_finite, Status::BadScore)?;
        let weights = input.weights.unwrap_or_default();
        require(weights, f64::is_finite, Status::BadWeights)?;
        require(rho, |rho| (0.0..=1.0).contains(&rho), Status::BadRho)?;
        let (outcome, caveat) = skato::test(&input, rho)?;
        let doubt = outcome.problem.map(|problem| match problem {
            Problem::Unexplained => Status::ScoreLeftOut,
            _ => Status::Inaccurate,
        });
        answer(outcome.ln_p, outcome.error, doubt, caveat.is_some())
    })
}

#[no_mangle]
pub extern "C" fn quadtail_status_text(status: c_int) -> *const c_char {
    status::text(status).as_ptr()
}

#[no_mangle]
pub extern "C" fn quadtail_version() -> c_int {
    API_VERSION
}

fn contained(work: impl FnOnce() -> Result<Answer, Status>) -> Answer {
    let outcome = uninterruptible(work).unwrap_or_else(|halt| Err(halt.into()));
    outcome.unwrap_or_else(|status| Answer {
        log_p: f64::NAN,
        rel_error: f64::NAN,
        status: status as c_int,
    })
}

fn tail(form: &Form, q: f64, lower_tail: c_int) -> Result<Answer, Status> {
    require(&[q], |q| !q.is_nan(), Status::BadQ)?;
    let side = Side::from_lower_tail(lower_tail != 0);
    let evaluate = |law: &dyn Distribution| {
        let tail = law.tail(q);
        let doubt = tail.problem_on(side).map(|_| Status::Inaccurate);
        answer(
            tail.ln(side),
            tail.rel_error(side),
            doubt,
            law.caveat().is_some(),
        )
    };
    form.with_distribution(method::find("exact")?, side, TOLERANCE, 1, evaluate)?
}

/// Doubt about the value itself outranks a caveat about the matrix.
fn answer(
    log_p: f64,
    rel_error: f64,
    doubt: Option<Status>,
    has_caveat: bool,
) -> Result<Answer, Status> {
    if log_p.is_nan() {
        return Err(Status::OutOfRange);
    }
    let status = doubt.or(has_caveat.then_some(Status::SlightlyIndefinite));
    Ok(Answer {
        log_p,
        rel_error,
        status: status.unwrap_or(Status::Ok) as c_int,
    })
}
