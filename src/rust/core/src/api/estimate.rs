//! What a form answers with.

/// A tail probability with its error.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Probability {
    /// Its logarithm, which keeps its digits far below the smallest double.
    pub ln_p: f64,
    /// The estimated relative error of the probability; `None` for a method that has no estimate.
    pub rel_error: Option<f64>,
    /// Why the value may miss the accuracy asked for, or what was amiss with the matrices.
    pub warning: Option<String>,
}

impl Probability {
    /// The probability itself.
    pub fn p(&self) -> f64 {
        self.ln_p.exp()
    }
}

/// The point that has a given tail.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quantile {
    /// The point.
    pub q: f64,
    /// As in [`Probability`], for the tail there.
    pub warning: Option<String>,
}
