//! From `(Sigma, A, mu)` to cumulants, a spectrum, or leading eigenvalues.

pub mod forms;
pub mod iterative;
pub mod moments;
pub mod reduction;
pub mod storage;

pub use forms::form::MatrixForm;
pub(crate) use reduction::cholesky::pivoted_cholesky;
pub use storage::dense::{Dense, MAX_DENSE_ROWS};
pub use storage::sparse::Sparse;
pub use storage::symmetric::Symmetric;
