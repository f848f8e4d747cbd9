//! Leaving a computation early, for an interrupt, a failed allocation or a panic.

use std::cell::Cell;
use std::panic::{catch_unwind, resume_unwind, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Why a computation was abandoned.
#[derive(Clone, Debug, PartialEq)]
pub enum Halt {
    Interrupted,
    OutOfMemory {
        bytes: f64,
    },
    /// A panic, with its message.
    Bug(String),
}

/// Asks the host whether the user has interrupted.
pub(crate) type Probe = fn() -> bool;

pub(super) const PROBE_INTERVAL: Duration = Duration::from_millis(20);

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static PROBE: Cell<Option<Probe>> = const { Cell::new(None) };
    /// Whether this thread's work is not the host's to interrupt.
    static IS_DETACHED: Cell<bool> = const { Cell::new(false) };
    static LAST_PROBED: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Runs `work` so that it stops once `probe` returns true. Only this thread calls `probe`.
pub fn interruptible<T>(probe: Probe, work: impl FnOnce() -> T) -> Result<T, Halt> {
    let outer = PROBE.replace(Some(probe));
    LAST_PROBED.set(None);
    let outcome = catch(work);
    PROBE.set(outer);
    // The host's interrupt has been consumed, so it is reported even if the work got to its end.
    if INTERRUPTED.load(Ordering::Relaxed) {
        INTERRUPTED.store(false, Ordering::Relaxed);
        return Err(Halt::Interrupted);
    }
    outcome
}

/// Runs `work`, which starts no thread, to its end. It neither sees nor consumes an interrupt that
/// is meant for a call of [`interruptible`], on this thread or another.
pub fn uninterruptible<T>(work: impl FnOnce() -> T) -> Result<T, Halt> {
    let (probe, was_detached) = (PROBE.take(), IS_DETACHED.replace(true));
    let outcome = catch(work);
    PROBE.set(probe);
    IS_DETACHED.set(was_detached);
    outcome
}

/// Unwinds if the user has interrupted. Costs some tens of nanoseconds, on any thread.
pub fn poll() {
    if (INTERRUPTED.load(Ordering::Relaxed) && !IS_DETACHED.get()) || probe_if_due() {
        halt(Halt::Interrupted);
    }
}

/// Looks for an interrupt once in 65,536 steps of a loop.
#[inline(always)]
pub fn poll_at(step: usize) {
    const STEPS_PER_POLL: usize = 1 << 16;
    if step % STEPS_PER_POLL == STEPS_PER_POLL - 1 {
        poll();
    }
}

fn probe_if_due() -> bool {
    let Some(probe) = PROBE.get() else {
        return false;
    };
    let now = Instant::now();
    match LAST_PROBED.get() {
        Some(last) if now - last < PROBE_INTERVAL => false,
        last => {
            LAST_PROBED.set(Some(now));
            let interrupted = last.is_some() && probe();
            INTERRUPTED.fetch_or(interrupted, Ordering::Relaxed);
            interrupted
        }
    }
}

/// Unwinds to the nearest [`catch`], printing nothing.
pub fn halt(reason: Halt) -> ! {
    resume_unwind(Box::new(reason))
}

pub fn catch<T>(work: impl FnOnce() -> T) -> Result<T, Halt> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        if let Some(reason) = payload.downcast_ref::<Halt>() {
            return reason.clone();
        }
        let text = payload.downcast_ref::<&str>().map(|text| text.to_string());
        let message = text.or_else(|| payload.downcast_ref::<String>().cloned());
        Halt::Bug(message.unwrap_or_default())
    })
}

impl std::fmt::Display for Halt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Interrupted => f.write_str("interrupted."),
            Self::OutOfMemory { bytes } => write!(f, "cannot allocate {:.0} MB.", bytes / 1e6),
            Self::Bug(message) => write!(f, "internal error in quadtail: {message}"),
        }
    }
}
