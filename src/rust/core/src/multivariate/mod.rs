//! The largest of several correlated chi-squares: the diagonal of a Wishart matrix.
//!
//! A [`Correlation`] is split into blocks that have exact routes (one factor, three variables,
//! four variables). Each deterministic method is a sum or product over such blocks; the sampler
//! takes any matrix. [`Maximum`] puts tails and quantiles on top of both.
//!
//! Throughout, `x` is the threshold, `F` and `U` are the maximum's lower and upper tails, `Q` is
//! one variable's upper tail, and `shape` is half the degrees of freedom.

mod attachment;
mod ball;
mod block;
mod combination;
mod correlation;
mod draws;
mod effective;
mod marginal;
mod maximum;
mod mixture;
mod nodes;
mod one_factor;
mod origin;
mod overlap;
mod plackett;
mod product;
mod quadrature;
mod quadruple;
mod repairs;
mod rule;
mod sampler;
mod scaled;
mod series;
mod stream;
mod structure;
#[cfg(test)]
mod tests;
mod triple;
mod two_factor;

pub use correlation::Correlation;
pub use draws::Factor;
pub use effective::Study;
pub use maximum::{Maximum, Sampling, Threshold};
pub use repairs::Repairs;
pub use stream::seed;
