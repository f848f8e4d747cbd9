//! Why there is no answer.

use std::fmt;

use super::argument::Argument;
use super::fault::{Fault, Rule};

/// Why there is no answer. It displays as a sentence that names the argument and the cause.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Failure {
    /// The input describes no distribution, or none within the crate's limits.
    Invalid(Argument, Fault),
    /// The input is valid, but the method of this name has no value for it.
    NotApplicable(&'static str, Obstacle),
    /// An allocation failed.
    OutOfMemory { bytes: f64 },
    /// The host's probe asked for a stop; see [`crate::host::guarded`].
    Interrupted,
    /// A panic, with its message.
    Bug(String),
}

pub(crate) type Result<T> = std::result::Result<T, Failure>;

/// What keeps a method from a valid input. `markers` lists the first few labels of a block.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Obstacle {
    MixedSigns,
    MeanOfOtherSign,
    NoDf,
    NoSkewness,
    NoGammaMixture,
    MomentsOutOfRange,
    /// The method's fit is no chi-square with a skew to the right.
    NoChiSquare,
    NoDensity,
    FiniteDdf,
    NotFourVariables {
        size: usize,
    },
    TooManyTriples {
        most: usize,
    },
    NoExactRoute {
        markers: String,
    },
    TooLargeToSample {
        markers: String,
    },
    /// A block of correlations that has zeros is too far from positive semi-definite.
    CutOff(Box<Failure>),
}

impl Failure {
    /// The same fault, as that of another argument.
    pub(crate) fn about(self, argument: Argument) -> Self {
        match self {
            Self::Invalid(_, fault) => argument.has(fault),
            other => other,
        }
    }
}

impl Argument {
    pub(crate) fn has(self, fault: Fault) -> Failure {
        Failure::Invalid(self, fault)
    }
}

/// A failure that names the first of `values` to break the rule.
#[inline]
pub(crate) fn require(argument: Argument, values: &[f64], rule: Rule) -> Result<()> {
    // The first pass has no early exit, so that it vectorises.
    if values.iter().fold(true, |all, &x| all & rule.allows(x)) {
        return Ok(());
    }
    let index = values.iter().take_while(|&&x| rule.allows(x)).count();
    let value = values[index];
    Err(argument.has(Fault::Element { index, value, rule }))
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(argument, fault) => write!(f, "`{argument}` {fault}."),
            Self::NotApplicable(method, obstacle) => {
                write!(f, "Method \"{method}\" does not apply: {obstacle}.")
            }
            Self::OutOfMemory { bytes } => write!(f, "cannot allocate {:.0} MB.", bytes / 1e6),
            Self::Interrupted => f.write_str("interrupted."),
            Self::Bug(message) => write!(f, "internal error in quadtail: {message}"),
        }
    }
}

impl std::error::Error for Failure {}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match self {
            Self::MixedSigns => "it needs weights of one sign and no normal term".into(),
            Self::MeanOfOtherSign => "it needs a mean with the sign of the weights".into(),
            Self::NoDf => "it needs a `df` above 0".into(),
            Self::NoSkewness => "the form has no skewness".into(),
            Self::NoGammaMixture => "no mixture of four gammas has the form's moments".into(),
            Self::MomentsOutOfRange => "the moments are beyond the range of doubles".into(),
            Self::NoChiSquare => "the weights give no skew to the right".into(),
            Self::NoDensity => "it has no density for a finite `ddf`".into(),
            Self::FiniteDdf => "it needs an infinite `ddf`".into(),
            Self::NotFourVariables { size } => {
                format!("it needs `corr` of dimension 4, not {size}")
            }
            Self::TooManyTriples { most } => {
                format!("it evaluates every triple, so it takes at most {most} variables")
            }
            Self::NoExactRoute { markers } => format!(
                "it has no route for `corr`, whose markers {markers} form a block of more than \
                 four that is not one-factor"
            ),
            Self::TooLargeToSample { markers } => {
                format!("`corr` is too large to sample, from the block of markers {markers}")
            }
            Self::CutOff(failure) => {
                format!("{failure} Its zeros may stand for correlations that were cut off")
            }
        })
    }
}
