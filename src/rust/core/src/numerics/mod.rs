//! General numerical tools, which know nothing of forms.

pub mod kernel;
pub mod random;
pub mod roots;
