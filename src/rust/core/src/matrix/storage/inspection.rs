//! What is checked of a matrix as it comes in: that it is finite and symmetric.
//!
//! Symmetry is judged pair by pair, against `sd_i sd_j` with `sd_i = sqrt(|m_ii|)`. Nearly every
//! matrix passes a screen that reads it once, in order. Only the others are compared entry by entry.

use super::dense::poll_column;
use super::sparse::Sparse;
use super::symmetric::Symmetric;
use super::symmetry_screen::{screen_dense, screen_sparse};
use crate::error::{Error, Result};
use crate::runtime::{memory, poll};

/// The asymmetry allowed in a covariance matrix, as a fraction of `sd_i sd_j` ...
pub const ON_OWN_SCALE: f64 = 1e-4;
/// ... and of its largest entry.
const OF_LARGEST: f64 = 1e-6;

/// The side of the blocks in which a dense matrix is read against its transpose.
const BLOCK: usize = 32;

/// Two mirrored entries, and the size of their difference: infinite if only one is missing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Gap {
    pub row: usize,
    pub column: usize,
    pub size: f64,
}

/// What a comparison of every entry with its mirror image finds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Inspection {
    pub has_non_finite: bool,
    /// The largest size of a finite entry.
    pub largest: f64,
    pub widest: Gap,
    /// The widest of the gaps that exceed the tolerance on the scale of their own two variables.
    pub widest_on_own_scale: Gap,
}

impl Symmetric<'_> {
    /// Whether it is finite and symmetric but for rounding. A `false` calls for [`Self::inspect`].
    pub fn is_plainly_symmetric(&self) -> bool {
        if let Self::Sparse(sparse) = self {
            return screen_sparse(sparse);
        }
        (self.dense_entries()).is_none_or(|(rows, values)| screen_dense(rows, values))
    }

    /// Compares every entry with its mirror image. `tolerance` is a fraction of `sd_i sd_j`.
    pub fn inspect(&self, tolerance: f64) -> Inspection {
        let sds = memory::collect(self.diagonal().into_iter().map(|d| d.abs().sqrt()));
        let mut found = Inspection::default();
        let mut compare = |i: usize, j: usize, entry: f64, mirrored: f64| {
            found.record(i, j, [entry, mirrored], tolerance * sds[i] * sds[j]);
        };
        if let Self::Sparse(sparse) = self {
            for j in 0..sparse.rows() {
                poll_column(j);
                (sparse.entries(j)).for_each(|(i, x)| compare(i, j, x, sparse.at(j, i)));
            }
        } else if let Some((rows, values)) = self.dense_entries() {
            for_lower_triangle(rows, |i, j| {
                compare(i, j, values[j * rows + i], values[i * rows + j]);
            });
        }
        found
    }

    /// Refuses a stored matrix that is not finite or not symmetric, as after an edit by hand.
    pub fn require_intact(&self, name: &str) -> Result<()> {
        if self.is_plainly_symmetric() {
            return Ok(());
        }
        // Well above what the screen lets through, so a form that was stored is never refused.
        let found = self.inspect(1e-9);
        let Gap { row, column, size } = found.widest_on_own_scale;
        let fault = if matches!(self, Self::Sparse(sparse) if !rows_increase(sparse)) {
            "has its entries out of order".into()
        } else if found.has_non_finite {
            "is not finite".into()
        } else if size > 16.0 * f64::EPSILON * found.largest {
            format!("is not symmetric at [{}, {}]", row + 1, column + 1)
        } else {
            return Ok(());
        };
        Err(Error::Invalid(format!(
            "`{name}` in `form` {fault}. Give the matrices to `quadform()`, which tidies them."
        )))
    }

    fn dense_entries(&self) -> Option<(usize, &[f64])> {
        let Self::Dense { rows, values } = self else {
            return None;
        };
        Some((*rows, values))
    }
}

impl Inspection {
    /// The gap, if any, that makes it too asymmetric for a covariance matrix. It must have been
    /// inspected with [`ON_OWN_SCALE`].
    pub fn refused_gap(&self) -> Option<Gap> {
        // A variance that should be zero is what is left of terms that may be far above the largest
        // entry. But where that entry is huge, a gap of ordinary size is more likely a mistake.
        let noise = (1e-10 * self.largest).min((1e-14 * self.largest).max(1e-6));
        if self.widest.size > OF_LARGEST * self.largest {
            return Some(self.widest);
        }
        Some(self.widest_on_own_scale).filter(|gap| gap.size > noise)
    }

    #[inline]
    fn record(&mut self, i: usize, j: usize, [entry, mirrored]: [f64; 2], allowed: f64) {
        let mut size = (entry - mirrored).abs();
        if entry.is_finite() && mirrored.is_finite() {
            self.largest = self.largest.max(entry.abs()).max(mirrored.abs());
        } else {
            self.has_non_finite = true;
            let agree = entry == mirrored || (entry.is_nan() && mirrored.is_nan());
            size = if agree { 0.0 } else { f64::INFINITY };
        }
        let (row, column) = (i.min(j), i.max(j));
        if size > self.widest.size {
            self.widest = Gap { row, column, size };
        }
        if size > self.widest_on_own_scale.size && size > allowed {
            self.widest_on_own_scale = Gap { row, column, size };
        }
    }
}

/// Whether a dense matrix has only zeros off its diagonal.
pub fn is_zero_off_diagonal(rows: usize, values: &[f64]) -> bool {
    // Between one diagonal entry and the next lie `rows` others.
    let mut runs = values.get(1..).unwrap_or_default().chunks_exact(rows + 1);
    runs.all(|run| (run[..rows].iter().fold(0, |any, x| any | x.to_bits()) << 1) == 0)
}

/// Writes `(M + M') / 2`.
pub fn write_symmetric_part(rows: usize, values: &[f64], target: &mut [f64]) {
    for_lower_triangle(rows, |i, j| {
        let (entry, mirrored) = (values[j * rows + i], values[i * rows + j]);
        let mean = if entry == mirrored {
            entry
        } else {
            0.5 * entry + 0.5 * mirrored
        };
        (target[j * rows + i], target[i * rows + j]) = (mean, mean);
    });
}

/// Visits each `(i, j)` with `i >= j`, a block at a time so that `(j, i)` stays in the cache too.
#[inline]
fn for_lower_triangle(rows: usize, mut visit: impl FnMut(usize, usize)) {
    for first_column in (0..rows).step_by(BLOCK) {
        if first_column > 0 {
            poll();
        }
        for first_row in (first_column..rows).step_by(BLOCK) {
            for j in first_column..rows.min(first_column + BLOCK) {
                (first_row.max(j)..rows.min(first_row + BLOCK)).for_each(|i| visit(i, j));
            }
        }
    }
}

fn rows_increase(sparse: &Sparse) -> bool {
    (0..sparse.rows()).all(|j| sparse.entries(j).is_sorted_by(|a, b| a.0 < b.0))
}
