//! The largest of several correlated chi-squares.
