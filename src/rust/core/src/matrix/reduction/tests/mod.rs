//! Checks against exact constructions and against faer, on every instruction set.

mod matrices;
mod reduce;
