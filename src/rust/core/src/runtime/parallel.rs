//! Work shared among scoped threads.
//!
//! No pool outlives a call, because a pool that was used before a `fork` hangs the child.

use std::sync::LazyLock;
use std::thread::available_parallelism;

use super::memory;
use super::team::Team;

/// How many threads can run at once.
pub fn core_count() -> usize {
    // Asking the system reads several files, so the answer is kept.
    static CORES: LazyLock<usize> =
        LazyLock::new(|| available_parallelism().map_or(1, usize::from));
    *CORES
}

/// Calls `work` on every job, using up to `threads` threads, the caller's among them.
/// A job should take some tens of microseconds or more.
pub(crate) fn for_each<J>(
    jobs: impl ExactSizeIterator<Item = J> + Send,
    threads: usize,
    work: impl Fn(J) + Sync,
) {
    Team::with(threads.min(jobs.len()), |team| team.for_each(jobs, work));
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
