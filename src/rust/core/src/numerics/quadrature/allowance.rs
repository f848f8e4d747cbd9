//! A limit on the work of nested integrals. It counts panels, not time, so it is reproducible.

use std::cell::Cell;

thread_local! {
    /// The panels that this thread may still evaluate.
    static LEFT: Cell<u64> = const { Cell::new(u64::MAX) };
}

/// The result of `work`, unless its integrals on this thread need `panels` panels or more.
/// From then on they are 0 at once, so `work` soon ends.
pub(crate) fn within_panels<T>(panels: u64, work: impl FnOnce() -> T) -> Option<T> {
    /// Puts the outer allowance back, after an interrupt too.
    struct Outer(u64);
    impl Drop for Outer {
        fn drop(&mut self) {
            LEFT.set(self.0);
        }
    }
    let _outer = Outer(LEFT.replace(panels));
    let result = work();
    (!is_spent()).then_some(result)
}

pub(super) fn is_spent() -> bool {
    LEFT.get() == 0
}

pub(super) fn spend(panels: usize) {
    LEFT.set(LEFT.get().saturating_sub(panels as u64));
}
