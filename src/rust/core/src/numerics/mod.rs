//! General numerical tools, which know nothing of forms.

pub(crate) mod eigen;
pub mod kernel;
pub(crate) mod quadrature;
pub mod random;
pub(crate) mod random_stream;
pub mod roots;
pub(crate) mod scaled;
pub(crate) mod ziggurat;
