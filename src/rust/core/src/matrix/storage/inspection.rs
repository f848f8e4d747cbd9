//! What is checked of a matrix as it comes in: that it is finite and symmetric.
//!
//! Symmetry is judged pair by pair, against `sd_i sd_j` with `sd_i = sqrt(|m_ii|)`. Nearly every
//! matrix passes a screen that reads it once, in order. Only the others are compared entry by entry.

use super::dense::{poll_column, MAX_DENSE_ROWS};
use super::sparse::Sparse;
use super::symmetric::Symmetric;
use crate::error::{Error, Result};
use crate::runtime::{memory, poll};
use crate::simd::{dispatch, Lanes, Simd, WithSimd};

/// Up to this many rows, comparing the entries is quicker than the screen.
const FEW_ROWS: usize = 16;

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
        match self.dense_entries() {
            Some((rows, values)) if rows <= FEW_ROWS => compare_few(rows, values),
            Some((rows, values)) => dispatch(DenseScreen { rows, values }),
            None => true,
        }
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
    runs.all(|run| run[..rows].iter().fold(0, |any, x| any | x.to_bits()) << 1 == 0)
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

fn compare_few(rows: usize, values: &[f64]) -> bool {
    let mut sds = [0.0; FEW_ROWS];
    let mut is_sound = true;
    for (j, column) in values.chunks_exact(rows.max(1)).enumerate() {
        sds[j] = column[j].abs().sqrt();
        let allowed = rounding(rows) * sds[j];
        for i in 0..=j {
            // False for an entry that is not finite, since the diagonal is compared with itself.
            is_sound &= (column[i] - values[i * rows + j]).abs() <= allowed * sds[i];
        }
    }
    is_sound
}

/// How far apart rounding may leave two sums of `rows` correlations with mixed signs.
fn rounding(rows: usize) -> f64 {
    4.0 * (rows + 4) as f64 * f64::EPSILON
}

/// The screen: `M v = M'v` for a vector `v` with no pattern only if `M` is symmetric, and one pass
/// down the columns gives both. With `v_j` in units of `1 / sd_j`, all variables count alike.
struct Screen {
    sds: Vec<f64>,
    probe: Vec<f64>,
    /// `M v - M'v`, as far as the pass has got.
    excess: Vec<f64>,
}

impl Screen {
    fn new(diagonal: impl ExactSizeIterator<Item = f64>) -> Self {
        let sds = memory::collect(diagonal.map(|d| d.abs().sqrt()));
        let probe = memory::collect(sds.iter().enumerate().map(|(j, &sd)| {
            let mixed = (j as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let bits = (mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            // Of either sign, and from 1 to 2 in size.
            let draw = f64::from_bits(1f64.to_bits() | (bits & 1 << 63) | (bits << 1 >> 12));
            draw / if sd > 0.0 { sd } else { 1.0 }
        }));
        let excess = memory::filled(sds.len(), 0.0);
        Self { sds, probe, excess }
    }

    /// `terms` is the most entries in a column.
    fn passes(&self, terms: usize) -> bool {
        let allowed = rounding(terms).min(rounding(MAX_DENSE_ROWS));
        (self.excess.iter().zip(&self.sds)).all(|(excess, sd)| excess.abs() <= allowed * sd)
    }
}

struct DenseScreen<'a> {
    rows: usize,
    values: &'a [f64],
}

impl WithSimd for DenseScreen<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let Self { rows, values } = self;
        let mut screen = Screen::new((0..rows).map(|j| values[j * rows + j]));
        let mut transposed = memory::filled(rows, 0.0);
        let grouped = rows - rows % 4;
        for j in (0..grouped).step_by(4) {
            poll_column(j + 3);
            add_columns::<S, 4>(simd, values, j, &mut screen, &mut transposed);
        }
        for j in grouped..rows {
            add_columns::<S, 1>(simd, values, j, &mut screen, &mut transposed);
        }
        (screen.excess.iter_mut().zip(&transposed)).for_each(|(excess, sum)| *excess -= sum);
        screen.passes(rows)
    }
}

/// Adds the share of `COUNT` columns to `M v`, and writes their elements of `M'v`.
#[inline(always)]
fn add_columns<S: Simd, const COUNT: usize>(
    simd: S,
    values: &[f64],
    first: usize,
    Screen { probe, excess, .. }: &mut Screen,
    transposed: &mut [f64],
) {
    let (rows, width) = (probe.len(), Lanes::<S>::WIDTH);
    let columns = &values[first * rows..][..COUNT * rows];
    let factors = &probe[first..][..COUNT];
    let mut dots = [Lanes::splat(simd, 0.0); COUNT];
    let whole = rows - rows % width;
    for i in (0..whole).step_by(width) {
        let along = Lanes::load(simd, &probe[i..]);
        let mut sum = Lanes::load(simd, &excess[i..]);
        for k in 0..COUNT {
            let entries = Lanes::load(simd, &columns[k * rows + i..]);
            dots[k] = entries.mul_add(along, dots[k]);
            sum = entries.mul_add(sum.constant(factors[k]), sum);
        }
        sum.store(&mut excess[i..]);
    }
    for k in 0..COUNT {
        let mut dot = dots[k].sum();
        for i in whole..rows {
            dot += columns[k * rows + i] * probe[i];
            excess[i] += columns[k * rows + i] * factors[k];
        }
        transposed[first + k] = dot;
    }
}

fn screen_sparse(sparse: &Sparse) -> bool {
    let mut screen = Screen::new((0..sparse.rows()).map(|j| sparse.at(j, j)));
    let mut fullest = 0;
    for j in 0..sparse.rows() {
        poll_column(j);
        let (mut dot, mut next, mut count) = (0.0, 0, 0);
        for (i, value) in sparse.entries(j) {
            if i < next {
                return false;
            }
            (next, count) = (i + 1, count + 1);
            dot += value * screen.probe[i];
            screen.excess[i] += value * screen.probe[j];
        }
        screen.excess[j] -= dot;
        fullest = count.max(fullest);
    }
    screen.passes(fullest)
}

fn rows_increase(sparse: &Sparse) -> bool {
    (0..sparse.rows()).all(|j| sparse.entries(j).is_sorted_by(|a, b| a.0 < b.0))
}
