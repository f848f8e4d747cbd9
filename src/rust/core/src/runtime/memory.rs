//! Allocations whose size the user controls. Where `Vec` would abort the process, these halt.

use super::halting::{halt, Halt};

pub fn with_capacity<T>(capacity: usize) -> Vec<T> {
    let mut values = Vec::new();
    if values.try_reserve_exact(capacity).is_err() {
        let bytes = capacity as f64 * size_of::<T>() as f64;
        halt(Halt::OutOfMemory { bytes });
    }
    values
}

pub fn filled<T: Clone>(length: usize, value: T) -> Vec<T> {
    let mut values = with_capacity(length);
    values.resize(length, value);
    values
}

/// The system clears a long vector a page at a time, on the thread that first writes there.
pub(crate) fn zeros(length: usize) -> Vec<f64> {
    bytemuck::try_zeroed_vec(length).unwrap_or_else(|()| {
        let bytes = length as f64 * size_of::<f64>() as f64;
        halt(Halt::OutOfMemory { bytes })
    })
}

pub fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Vec<T> {
    let mut values = with_capacity(items.len());
    values.extend(items);
    values
}

#[inline]
pub fn push<T>(values: &mut Vec<T>, value: T) {
    if values.len() == values.capacity() && values.try_reserve(16).is_err() {
        let bytes = 2.0 * size_of_val(values.as_slice()) as f64;
        halt(Halt::OutOfMemory { bytes });
    }
    values.push(value);
}
