//! The classical algorithms of Davies, Imhof and Farebrother.

use crate::recipe::Method;

pub const METHODS: &[Method] = &[];
