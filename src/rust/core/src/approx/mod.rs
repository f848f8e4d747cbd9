//! Approximations: moment matching and the saddlepoint.

use crate::recipe::Method;

pub const METHODS: &[Method] = &[];
