//! What matrix work may use.

use super::reduction::tridiagonal::{reduce_with_faer, Reducer};

#[derive(Clone, Copy)]
pub struct Resources {
    pub threads: usize,
    pub reducer: Reducer,
}

impl Default for Resources {
    fn default() -> Self {
        Self {
            threads: 1,
            reducer: reduce_with_faer,
        }
    }
}
