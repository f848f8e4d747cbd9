//! From `(Sigma, A, mu)` to cumulants, a spectrum, or leading eigenvalues.

pub mod forms;
pub mod iterative;
pub mod moments;
pub mod reduction;
mod resources;
pub mod storage;

pub use forms::form::MatrixForm;
pub use forms::ratio::Ratio;
pub(crate) use reduction::cholesky::pivoted_cholesky;
pub use reduction::tridiagonal::{reduce_with_faer, Reducer, Tridiagonal};
pub use resources::Resources;
pub use storage::dense::{Dense, MAX_DENSE_ROWS};
pub use storage::sparse::Sparse;
pub use storage::symmetric::{Inspection, Symmetric};
