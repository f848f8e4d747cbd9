//! What every entry point needs from R: failures, interrupts, memory and random numbers.

use extendr_api::prelude::*;
use extendr_ffi::{GetRNGstate, PutRNGstate, SEXP};
use quadtail_core::error;
use quadtail_core::numerics::random::Generator;
use quadtail_core::runtime::{halt, interruptible, Halt};

// SEXP points to an opaque type, which the lint cannot tell from an unsafe one.
#[allow(improper_ctypes)]
extern "C" {
    // From entrypoint.c.
    fn quadtail_interrupted() -> i32;
    fn quadtail_allocate_doubles(length: isize) -> SEXP;
    // From R.
    pub fn Rf_inherits(value: SEXP, class: *const std::ffi::c_char) -> i32;
    pub fn Rf_ScalarReal(value: f64) -> SEXP;
    fn unif_rand() -> f64;
    fn norm_rand() -> f64;
    fn Rf_rchisq(df: f64) -> f64;
    fn Rf_rnchisq(df: f64, ncp: f64) -> f64;
}

/// Runs an entry point's body, and returns a failure as a value for `checked()` to raise in R.
///
/// Raising it here would go through extendr, which treats the message as a format string.
/// An empty message stands for a jump that R has begun and `checked()` must resume.
pub fn guarded<T: Into<Robj>>(body: impl FnOnce() -> error::Result<T>) -> Robj {
    attempt(body).map_or_else(|failure| failure, Into::into)
}

/// As [`guarded`], with the result left as it is.
pub fn attempt<T>(body: impl FnOnce() -> error::Result<T>) -> std::result::Result<T, Robj> {
    // SAFETY: the probe runs on R's thread only, and catches R's jump itself.
    let probe = || unsafe { quadtail_interrupted() != 0 };
    let message = match interruptible(probe, body) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => error.to_string(),
        Err(Halt::Interrupted) => String::new(),
        Err(halt) => halt.to_string(),
    };
    let mut failure = Robj::from(message);
    failure
        .set_class(["quadtail_failure"])
        .expect("a string takes a class");
    Err(failure)
}

/// A double vector that `fill` writes in place. Use it where the length is the user's choice:
/// if R cannot allocate it, R's error is raised after Rust has cleaned up.
pub fn filled_doubles(length: usize, fill: impl FnOnce(&mut [f64])) -> Robj {
    // SAFETY: called on R's thread; the result is null or a new double vector.
    let mut vector = unsafe {
        let vector = quadtail_allocate_doubles(length.min(isize::MAX as usize) as isize);
        if vector.is_null() {
            halt(Halt::Interrupted);
        }
        Robj::from_sexp(vector)
    };
    fill(vector.as_real_slice_mut().unwrap_or_default());
    vector
}

/// The values as an R vector, allocated as by [`filled_doubles`].
pub fn doubles(values: impl ExactSizeIterator<Item = f64>) -> Robj {
    filled_doubles(values.len(), |slots| {
        for (slot, value) in slots.iter_mut().zip(values) {
            *slot = value;
        }
    })
}

/// R's random number stream, for use on R's thread. The seed is written back on drop.
pub struct RGenerator(std::marker::PhantomData<*const ()>);

// SAFETY, for each call below: the marker keeps the value on R's thread, and it lives between
// GetRNGstate and PutRNGstate.
impl RGenerator {
    pub fn acquire() -> Self {
        unsafe { GetRNGstate() };
        Self(std::marker::PhantomData)
    }
}

impl Drop for RGenerator {
    fn drop(&mut self) {
        unsafe { PutRNGstate() };
    }
}

impl Generator for RGenerator {
    fn uniform(&mut self) -> f64 {
        unsafe { unif_rand() }
    }

    fn normal(&mut self) -> f64 {
        unsafe { norm_rand() }
    }

    fn chi_square(&mut self, df: f64, ncp: f64) -> f64 {
        if ncp == 0.0 {
            unsafe { Rf_rchisq(df) }
        } else {
            unsafe { Rf_rnchisq(df, ncp) }
        }
    }
}
