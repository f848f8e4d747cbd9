//! Why a request has no answer.

use std::fmt;

/// Each message is a sentence for the user, naming the argument and the cause.
#[derive(Clone, Debug, PartialEq)]
pub enum Error {
    /// The input describes no distribution.
    Invalid(String),
    /// The input is valid, but the chosen method has no value for it, or no memory.
    NotApplicable(String),
}

/// A value, or why there is none.
pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Invalid(message) | Self::NotApplicable(message)) = self;
        f.write_str(message)
    }
}

impl std::error::Error for Error {}
