//! Special functions, with both tails on the log scale.
