//! What the R bindings, the C library and this crate's own integration tests use beyond the stable
//! surface. It may change in any release.

pub mod approx {
    pub use crate::approx::{match_high_moments, rules, Choice, Matched, Moments, Reference};
}

pub mod classic {
    pub use crate::classic::drop_in::{DropIn, Source};
    pub use crate::classic::{Algorithm, Davies, Farebrother, Imhof};
}

pub mod distribution {
    pub use crate::distribution::{quantile, Distribution, Route, Side, Tail};
}

pub mod error {
    pub use crate::error::{Error, Result};
}

pub mod exact {
    pub use crate::exact::{density, tail, Exact};
}

pub mod form {
    pub use crate::form::sample::fill_with_draws;
    pub use crate::form::{require, ChisqSum, DoubleDouble, Layout, Rounding, Term, MAX_TERMS};
}

pub mod matrix {
    pub use crate::matrix::forms::ratio::ratio;
    pub use crate::matrix::storage::genotypes::{Calls, Genotypes};
    pub use crate::matrix::storage::gram::{damaged, Factor, Gram};
    pub use crate::matrix::storage::inspection::{
        is_zero_off_diagonal, write_symmetric_part, Gap, ON_OWN_SCALE,
    };
    pub use crate::matrix::{MatrixForm, Sparse, Symmetric, MAX_DENSE_ROWS};
}

pub mod method {
    pub use crate::method::batch::{Function, Problems, Request};
    pub use crate::method::{find, Form};
}

pub mod multivariate {
    pub use crate::multivariate::{
        Correlation, Maximum, RandomVectors, Repairs, Sampling, Study, Threshold,
    };
}

pub mod numerics {
    pub use crate::numerics::random::{seed, Generator, SplitMix};
}

pub mod runtime {
    pub use crate::runtime::{
        catch, core_count, halt, interruptible, memory, poll, poll_at, uninterruptible, Halt,
    };
}

pub mod simd {
    pub use crate::simd::{instruction_set, prefetch};
}

pub mod skato {
    pub use crate::skato::{
        test, test_gene, test_genes, Grid, Input, Outcome, Problem, Report, DEFAULT_RHO,
    };
}
