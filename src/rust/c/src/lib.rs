//! The C interface. `inst/include/quadtail.h` declares and documents it.

mod input;
mod routines;
mod status;

pub use routines::{
    quadtail_matrix, quadtail_skato, quadtail_status_text, quadtail_sum, quadtail_version, Answer,
};
