//! The lower tail, by drawing one vector after another inside the ball of squared radius `x`.
//!
//! A particle's weight is the product of its chances of staying inside. Left at that, the early
//! vectors would ignore the later ones' constraints, and a few weights would swamp the rest. So
//! each constraint still to come is stood in for by a normal factor `exp(-tilt |Z|^2 / 2)`, which
//! is divided out again when its turn comes. Any tilts give an unbiased estimate; good ones give
//! nearly equal weights, and resampling evens out what is left.
//!
//! Lengths are in units of `sqrt(x)`, so the ball has radius 1.

mod estimator;
mod particles;
mod sequence;
mod step;
mod twist;

pub(super) use estimator::Conditioning;
pub(super) use sequence::Sequence;
pub(super) use twist::Twist;
