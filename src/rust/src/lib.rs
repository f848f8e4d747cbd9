//! R bindings: conversion, threads and interrupts. The numerics are in `quadtail-core`.

use extendr_api::prelude::*;
// The C interface, which entrypoint.c offers to other packages.
use quadtail_c as _;

mod approx;
mod classic;
mod drop_in_terms;
mod family;
mod fast_count;
mod fast_probability;
mod fast_quadform;
mod forms;
mod host;
mod labels;
mod matrices;
mod mvchisq;
mod named_list;
mod numbers;
mod score_covariance;
mod skato;
mod stored;
mod stored_matrix;
mod value;

#[extendr]
fn instruction_set_() -> &'static str {
    quadtail_core::internal::simd::instruction_set()
}

#[extendr]
fn core_count_() -> f64 {
    quadtail_core::internal::runtime::core_count() as f64
}

extendr_module! {
    mod quadtail;
    fn instruction_set_;
    fn core_count_;
    use approx;
    use family;
    use forms;
    use matrices;
    use mvchisq;
    use skato;
    use score_covariance;
}
