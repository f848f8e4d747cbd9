//! Work shared among scoped threads.
//!
//! No pool outlives a call, because a pool that was used before a `fork` hangs the child.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::sync::Mutex;
use std::thread;

use super::halting::{catch, halt, poll, PROBE_INTERVAL};
use super::memory;

/// Calls `work` on every job, using up to `threads` threads, the caller's among them.
/// A job should take some tens of microseconds or more.
pub(crate) fn for_each<J>(
    jobs: impl ExactSizeIterator<Item = J> + Send,
    threads: usize,
    work: impl Fn(J) + Sync,
) {
    let helpers = threads.min(jobs.len()).saturating_sub(1);
    if helpers == 0 {
        for (done, job) in jobs.enumerate() {
            if done > 0 {
                poll();
            }
            work(job);
        }
        return;
    }
    let queue = Mutex::new(jobs);
    let abandoned = AtomicBool::new(false);
    let drain = || {
        let next = || queue.lock().ok()?.next();
        catch(|| {
            while let Some(job) = next().filter(|_| !abandoned.load(Ordering::Relaxed)) {
                poll();
                work(job);
            }
        })
        .inspect_err(|_| abandoned.store(true, Ordering::Relaxed))
    };
    let outcome = thread::scope(|scope| {
        let (sender, finished) = channel();
        for _ in 0..helpers {
            let sender = sender.clone();
            // If the system refuses a thread, those that exist do its share.
            let _ = thread::Builder::new().spawn_scoped(scope, move || sender.send(drain()));
        }
        drop(sender);
        let mut outcome = drain();
        // Only this thread can see an interrupt, so it keeps looking while it waits.
        loop {
            let latest = match finished.recv_timeout(PROBE_INTERVAL) {
                Ok(theirs) => theirs,
                Err(RecvTimeoutError::Timeout) => catch(poll),
                Err(RecvTimeoutError::Disconnected) => break outcome,
            };
            outcome = outcome.and(latest);
        }
    });
    if let Err(reason) = outcome {
        halt(reason);
    }
}

/// `work(0), ..., work(count - 1)` in order, handed to threads `chunk` at a time.
pub(crate) fn map<T: Send>(
    count: usize,
    chunk: usize,
    threads: usize,
    work: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    let mut slots = memory::collect((0..count).map(|_| None));
    for_each(slots.chunks_mut(chunk).enumerate(), threads, |(k, part)| {
        for (offset, slot) in part.iter_mut().enumerate() {
            *slot = Some(work(k * chunk + offset));
        }
    });
    let results = slots.into_iter();
    memory::collect(results.map(|slot| slot.expect("every job has run")))
}
