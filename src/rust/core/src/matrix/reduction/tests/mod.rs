//! Checks against exact constructions and against faer, on every instruction set.

mod definite;
mod matrices;
mod reduce;
