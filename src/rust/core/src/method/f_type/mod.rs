//! The law of `T = Q / W`, where `W = chisq(ddf) / ddf` is independent of Q.
//!
//! Where the weights of Q are known, `P(T > q) = P(Q - q W > 0)` is one more weighted sum, and a
//! sparse form takes that term too. Any other law is integrated over W.
//!
//! See "A chi-square denominator" in `vignette("methods")`.

mod denominator;
mod law;
mod mixture;
mod numerator;

pub(crate) use law::FType;
pub(crate) use numerator::Numerator;
