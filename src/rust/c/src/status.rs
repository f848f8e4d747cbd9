//! The statuses, with the numbers that the header gives them.

use std::ffi::{c_int, CStr};

use quadtail_core::internal::error::Error;
use quadtail_core::internal::runtime::Halt;

macro_rules! statuses {
    ($($name:ident = $number:literal: $text:literal,)+) => {
        /// Below 10, the value is given.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Status {
            $($name = $number,)+
        }

        const TEXTS: &[(Status, &CStr)] = &[$((Status::$name, $text),)+];
    };
}

statuses! {
    Ok = 0: c"success",
    Inaccurate = 1: c"the accuracy aimed at was not reached; see rel_error",
    SlightlyIndefinite = 2: c"Sigma is slightly indefinite, and its negative eigenvalues were kept",
    ScoreLeftOut = 3: c"a score that is not zero has no variance, and was left out",
    BadPointer = 10: c"an array that is needed is NULL, or an array is misaligned",
    BadSize = 11: c"a size is out of range: a matrix has 1 to 40000 rows, a vector at most 5e7 values",
    BadQ = 12: c"q is NaN",
    BadLambda = 13: c"lambda must be finite",
    BadDf = 14: c"df must be finite and not negative",
    BadNcp = 15: c"ncp must be finite and not negative",
    BadSd = 16: c"sigma must be finite and not negative",
    NotFinite = 17: c"Sigma must be finite",
    NotSymmetric = 18: c"Sigma must be symmetric, with both triangles given",
    Indefinite = 19: c"Sigma must be positive semi-definite, but for rounding",
    BadScore = 20: c"score must be finite",
    BadWeights = 21: c"weights must be finite",
    BadRho = 22: c"rho must be from 0 to 1",
    OutOfRange = 23: c"the problem is beyond the range of double precision",
    OutOfMemory = 24: c"there is not enough memory",
    InternalError = 25: c"internal error in quadtail",
    NotLoaded = 26: c"the R package quadtail could not be loaded, or is too old",
}

pub fn text(number: c_int) -> &'static CStr {
    let found = TEXTS.iter().find(|(status, _)| *status as c_int == number);
    found.map_or(c"unknown status", |(_, text)| text)
}

impl From<Halt> for Status {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::OutOfMemory { .. } => Self::OutOfMemory,
            Halt::Interrupted | Halt::Bug(_) => Self::InternalError,
        }
    }
}

/// Once each argument has been checked, the core can only object to a matrix's signs or its scale.
impl From<Error> for Status {
    fn from(error: Error) -> Self {
        let message = error.to_string();
        if message.contains("semi-definite") || message.contains("diag(Sigma)") {
            Self::Indefinite
        } else {
            Self::OutOfRange
        }
    }
}
