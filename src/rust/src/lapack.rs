//! R's LAPACK, lent to the core for the one step at which it beats faer.

use std::ffi::{c_char, c_int};
use std::sync::Mutex;

use quadtail_core::matrix::{reduce_with_faer, Dense, Tridiagonal};
use quadtail_core::runtime::{memory, poll};

/// Below this many rows faer is as fast.
const LAPACK_FROM: usize = 128;
/// Below this many, faer on each of our threads beats taking turns at LAPACK.
const LAPACK_IN_LISTS_FROM: usize = 768;

/// A BLAS with threads of its own slows several times over if two of ours call it at once.
static TURN: Mutex<()> = Mutex::new(());

// The trailing arguments are the lengths of the strings, which Fortran passes unseen.
extern "C" {
    fn dlatrd_(
        uplo: *const c_char,
        n: &c_int,
        nb: &c_int,
        a: *mut f64,
        lda: &c_int,
        e: *mut f64,
        tau: *mut f64,
        w: *mut f64,
        ldw: &c_int,
        uplo_length: usize,
    );
    fn dsyr2k_(
        uplo: *const c_char,
        trans: *const c_char,
        n: &c_int,
        k: &c_int,
        alpha: &f64,
        a: *const f64,
        lda: &c_int,
        b: *const f64,
        ldb: &c_int,
        beta: &f64,
        c: *mut f64,
        ldc: &c_int,
        uplo_length: usize,
        trans_length: usize,
    );
}

/// For one of several forms. The choice ignores the number of threads, so that the results do too.
pub fn reduce_in_list(matrix: Dense) -> Tridiagonal {
    if matrix.rows() < LAPACK_IN_LISTS_FROM {
        reduce_with_faer(matrix)
    } else {
        reduce(matrix)
    }
}

/// The reduction that `dsytrd` makes, called a panel at a time so that it can be interrupted.
pub fn reduce(mut matrix: Dense) -> Tridiagonal {
    let rows = matrix.rows();
    if rows < LAPACK_FROM {
        return reduce_with_faer(matrix);
    }
    // Narrower panels for a huge matrix keep each one under about a second.
    let panel = (4_000_000_000 / (rows as u64).pow(2)).clamp(2, 32) as usize;
    let (mut beside, mut scales) = (memory::filled(rows, 0.0), vec![0.0; panel]);
    let mut update = Dense::zeros(rows, panel);
    let (lower, plain, stride) = (c"L".as_ptr(), c"N".as_ptr(), rows as c_int);
    for first in (0..rows).step_by(panel) {
        poll();
        let _turn = TURN.lock();
        let (size, width) = (rows - first, panel.min(rows - first));
        let (n, nb) = (size as c_int, width as c_int);
        let (a, w) = (
            matrix.values_mut()[first * (rows + 1)..].as_mut_ptr(),
            update.values_mut().as_mut_ptr(),
        );
        // SAFETY: `a` starts a `size` x `size` block and `w` a `size` x `width` one, both with the
        // stride `rows`; `beside` and `scales` have room for `width` more values.
        unsafe {
            let (e, tau) = (beside[first..].as_mut_ptr(), scales.as_mut_ptr());
            dlatrd_(lower, &n, &nb, a, &stride, e, tau, w, &stride, 1);
            if size > width {
                let (v, w, rest) = (a.add(width), w.add(width), a.add(width * (rows + 1)));
                dsyr2k_(
                    lower,
                    plain,
                    &(n - nb),
                    &nb,
                    &-1.0,
                    v,
                    &stride,
                    w,
                    &stride,
                    &1.0,
                    rest,
                    &stride,
                    1,
                    1,
                );
            }
        }
    }
    beside.pop();
    let diagonal = memory::collect((0..rows).map(|j| matrix.col(j)[j]));
    Tridiagonal { diagonal, beside }
}
