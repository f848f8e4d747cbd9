//! What every entry point needs from R: failures, interrupts, memory and random numbers.

use std::cell::Cell;
use std::ffi::c_void;

use extendr_api::prelude::*;
use extendr_ffi::SEXP;
use quadtail_core::internal::error;
use quadtail_core::internal::numerics::Generator;
use quadtail_core::internal::runtime::{halt, interruptible, Halt};

// SEXP points to an opaque type, which the lint cannot tell from an unsafe one.
#[allow(improper_ctypes)]
extern "C" {
    // From jumps.c.
    fn quadtail_interrupted() -> i32;
    fn quadtail_allocate_doubles(length: isize) -> SEXP;
    fn quadtail_get_seed() -> i32;
    fn quadtail_put_seed(is_unwinding: i32) -> i32;
    fn quadtail_altrep_length(vector: SEXP) -> isize;
    fn quadtail_altrep_data(vector: SEXP) -> *const c_void;
    fn quadtail_release_lists();
    // From R.
    pub fn Rf_inherits(value: SEXP, class: *const std::ffi::c_char) -> i32;
    pub fn Rf_ScalarReal(value: f64) -> SEXP;
    fn unif_rand() -> f64;
    fn norm_rand() -> f64;
    fn Rf_rchisq(df: f64) -> f64;
    fn Rf_rnchisq(df: f64, ncp: f64) -> f64;
}

thread_local! {
    /// How many calls of [`attempt`] are under way. R code that one runs may begin another.
    static DEPTH: Cell<usize> = const { Cell::new(0) };
}

/// Runs an entry point's body, and returns a failure as a value for `checked()` to raise in R.
///
/// Raising it here would go through extendr, which treats the message as a format string.
/// An empty message stands for a jump that R has begun and `checked()` must resume.
///
/// It is an entry point's last step: the elements of ALTREP lists are not protected after it.
pub fn guarded<T: Into<Robj>>(body: impl FnOnce() -> error::Result<T>) -> Robj {
    let result = attempt(body).map_or_else(|failure| failure, Into::into);
    if DEPTH.get() == 0 {
        // SAFETY: on R's thread, and no entry point holds an element any more.
        unsafe { quadtail_release_lists() };
    }
    result
}

/// As [`guarded`], with the result left as it is, and still free to borrow from the arguments.
pub fn attempt<T>(body: impl FnOnce() -> error::Result<T>) -> std::result::Result<T, Robj> {
    // SAFETY: the probe runs on R's thread only, and catches R's jump itself.
    let probe = || unsafe { quadtail_interrupted() != 0 };
    DEPTH.set(DEPTH.get() + 1);
    let outcome = interruptible(probe, body);
    DEPTH.set(DEPTH.get() - 1);
    let message = match outcome {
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

/// The result, with the text of any warning as the attribute that `warn_of_problem()` reads.
pub fn with_problem(mut result: Robj, problem: Option<&str>) -> Robj {
    if let Some(problem) = problem {
        result
            .set_attrib("problem", problem)
            .expect("a vector takes an attribute");
    }
    result
}

/// The length of an ALTREP vector. Halts if its method raises an error.
///
/// # Safety
/// `vector` is live, and this is R's thread.
#[cold]
pub unsafe fn altrep_length(vector: SEXP) -> usize {
    usize::try_from(quadtail_altrep_length(vector)).unwrap_or_else(|_| halt(Halt::Interrupted))
}

/// The elements of an ALTREP vector. Halts if they cannot be had, as for `1:2^40`.
///
/// # Safety
/// `vector` is live and not empty, and this is R's thread.
#[cold]
pub unsafe fn altrep_data(vector: SEXP) -> *const c_void {
    let data = quadtail_altrep_data(vector);
    if data.is_null() {
        halt(Halt::Interrupted);
    }
    data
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
        if unsafe { quadtail_get_seed() } == 0 {
            halt(Halt::Interrupted);
        }
        Self(std::marker::PhantomData)
    }
}

impl Drop for RGenerator {
    fn drop(&mut self) {
        let is_unwinding = std::thread::panicking();
        if unsafe { quadtail_put_seed(is_unwinding.into()) } == 0 && !is_unwinding {
            halt(Halt::Interrupted);
        }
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
