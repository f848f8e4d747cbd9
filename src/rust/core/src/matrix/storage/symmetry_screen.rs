//! Whether a matrix is finite and symmetric but for rounding, from one pass through it in order.

use super::dense::{for_transposed_pieces, poll_column, MAX_DENSE_ROWS};
use super::sparse::Sparse;
use crate::runtime::memory;
use crate::simd::{dispatch, Lanes, Simd, WithSimd};

/// Up to this many rows, comparing the entries is quicker than the screen.
const FEW_ROWS: usize = 16;

pub(super) fn screen_dense(rows: usize, values: &[f64]) -> bool {
    if rows <= FEW_ROWS {
        compare_few(rows, values)
    } else {
        dispatch(DenseScreen { rows, values }) || is_own_transpose(rows, values)
    }
}

/// The screen allows for rounding on the scale of the diagonal. Weights may have far larger entries
/// beside it, as Moran's have, and then fail though they are exactly symmetric.
fn is_own_transpose(rows: usize, values: &[f64]) -> bool {
    let mut is_equal = true;
    for_transposed_pieces(rows, (values, values), true, |column, row| {
        // The difference is NaN where an entry is not finite.
        let pairs = column.iter().zip(row);
        is_equal &= pairs.fold(true, |all, (x, y)| all & (x - y == 0.0));
    });
    is_equal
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
            let draw = f64::from_bits(1f64.to_bits() | (bits & (1 << 63)) | ((bits << 1) >> 12));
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

pub(super) fn screen_sparse(sparse: &Sparse) -> bool {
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
