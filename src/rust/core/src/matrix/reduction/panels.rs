//! A lower triangle in panels of four columns, and the pass over it that a reflection needs.

use bytemuck::{cast_slice, cast_slice_mut};

use super::source::Source;
use crate::simd::registers::{load, sums_of_four, Step};
use crate::simd::Simd;

const WIDTH: usize = 4;

/// A register of rows from each column of a panel.
pub(super) type Tile<S> = [<S as Simd>::f64s; WIDTH];

/// What an entry counts for in a sum over both triangles that visits it from each side.
static SHARE: Step = Step::new(0.0, 0.5, 1.0);

/// Each panel is a run of tiles, from the one that holds its diagonal to the last row, so the whole
/// is one stream through memory. Entries above the diagonal are finite and have no meaning.
pub(super) struct Panels<'a, S: Simd> {
    simd: S,
    /// A multiple of both the width and the lanes. The matrix is the last rows and columns.
    rows: usize,
    tiles: &'a mut [Tile<S>],
}

/// The vectors of a pass, each as long as the padded matrix.
pub(super) struct Vectors<'a, S: Simd> {
    /// The update that is due is `A -= v w' + w v'`.
    pub v: &'a mut [S::f64s],
    pub w: &'a mut [S::f64s],
    /// The product that is wanted is `A u = y + z`, where `y` must start at zero.
    pub u: &'a mut [S::f64s],
    pub y: &'a mut [S::f64s],
    pub z: &'a mut [S::f64s],
}

impl<'a, S: Simd> Panels<'a, S> {
    const LANES: usize = S::F64_LANES;
    const BLOCK: usize = if Self::LANES > WIDTH {
        Self::LANES
    } else {
        WIDTH
    };
    /// The tiles of a panel that its diagonal crosses.
    const CROSSED: usize = Self::BLOCK / Self::LANES;

    #[inline(always)]
    pub fn padded_rows(rows: usize) -> usize {
        rows.next_multiple_of(Self::BLOCK)
    }

    /// The number of doubles needed for this many padded rows.
    #[inline(always)]
    pub fn length(rows: usize) -> usize {
        rows * (rows + Self::BLOCK) / 2
    }

    /// Copies `source` into `values`, which are zero.
    #[inline(always)]
    pub fn new(simd: S, source: Source, values: &'a mut [f64]) -> Self {
        let rows = Self::padded_rows(source.rows());
        let mut panels = Self {
            simd,
            rows,
            tiles: cast_slice_mut(values),
        };
        let padding = rows - source.rows();
        for j in 0..source.rows() {
            let (column, factor) = (source.column(j), source.factor(j));
            let (lane, place) = ((j + padding) % Self::LANES, (j + padding) % WIDTH);
            let tiles = panels.column_tiles_mut(j + padding);
            let (near, far) = column.split_at(Self::LANES - lane);
            let first: &mut [f64] = cast_slice_mut(&mut tiles[0][place..=place]);
            for (i, (entry, value)) in first[lane..].iter_mut().zip(near).enumerate() {
                *entry = value * source.factor(j + i) * factor;
            }
            let pairs = tiles[1..].iter_mut().zip(far.chunks_exact(Self::LANES));
            if let Some(scaling) = source.scaling {
                let others = scaling[j + near.len()..].chunks_exact(Self::LANES);
                for ((tile, values), others) in pairs.zip(others) {
                    let scaled = simd.mul_f64s(load::<S>(values), load::<S>(others));
                    tile[place] = simd.mul_f64s(scaled, simd.splat_f64s(factor));
                }
            } else {
                for (tile, values) in pairs {
                    tile[place] = load::<S>(values);
                }
            }
        }
        panels
    }

    #[inline(always)]
    pub fn values_mut(&mut self) -> &mut [f64] {
        cast_slice_mut(self.tiles)
    }

    /// Where the tiles of the panel that holds column `j` start, and how many there are.
    #[inline(always)]
    fn locate(&self, j: usize) -> (usize, usize) {
        let below = self.rows - j / Self::BLOCK * Self::BLOCK;
        let count = below / Self::LANES;
        let block = self.tiles.len() - Self::length(below) / (WIDTH * Self::LANES);
        (block + j % Self::BLOCK / WIDTH * count, count)
    }

    /// The tiles that hold column `j` from its diagonal down, and its place in each.
    #[inline(always)]
    pub fn column_tiles(&self, j: usize) -> (&[Tile<S>], usize) {
        let (first, count) = self.locate(j);
        let above = j % Self::BLOCK / Self::LANES;
        (&self.tiles[first + above..first + count], j % WIDTH)
    }

    #[inline(always)]
    fn column_tiles_mut(&mut self, j: usize) -> &mut [Tile<S>] {
        let (first, count) = self.locate(j);
        &mut self.tiles[first + j % Self::BLOCK / Self::LANES..first + count]
    }

    /// Whether the squares of the entries from row and column `first` on sum to `limit` or less.
    #[inline(always)]
    pub fn is_within(&self, first: usize, limit: f64) -> bool {
        let (simd, mut total) = (self.simd, 0.0);
        for j in first..self.rows {
            let (tiles, place) = self.column_tiles(j);
            let share = SHARE.at::<S>(j % Self::LANES, 0);
            let mut sum = simd.mul_f64s(simd.mul_f64s(tiles[0][place], share), tiles[0][place]);
            for tile in &tiles[1..] {
                sum = simd.mul_add_e_f64s(tile[place], tile[place], sum);
            }
            total += 2.0 * simd.reduce_sum_f64s(sum);
            if total > limit {
                return false;
            }
        }
        true
    }

    /// Makes the update and takes the product, from row and column `first` on. `u` must be zero
    /// before that.
    #[inline(always)]
    pub fn update_and_multiply(&mut self, first: usize, vectors: &mut Vectors<S>) {
        let (low, high) = (first / WIDTH, self.rows / WIDTH);
        // Turning round at each end finds the panels of the last pass still in the cache.
        let backwards = first % 2 == 1 && self.rows - first > 64;
        for step in low..high {
            let panel = if backwards {
                high - 1 + low - step
            } else {
                step
            };
            self.pass_panel(panel * WIDTH, vectors);
        }
    }

    #[inline(always)]
    fn pass_panel(&mut self, j: usize, vectors: &mut Vectors<S>) {
        let (simd, (first, count)) = (self.simd, self.locate(j));
        let top = self.rows / Self::LANES - count;
        let tiles = &mut self.tiles[first..][..count];
        let (v, w) = (&vectors.v[top..][..count], &vectors.w[top..][..count]);
        let (u, y) = (&vectors.u[top..][..count], &mut vectors.y[top..][..count]);
        let offset = j % Self::BLOCK;
        let (v_j, w_j) = (splats(simd, v, offset), splats(simd, w, offset));
        let u_j = splats(simd, u, offset);
        let mut dots = [simd.splat_f64s(0.0); WIDTH];
        macro_rules! pass_tile {
            ($i:ident, |$c:ident, $entry:ident| $counted:expr) => {
                let (v, w, u, mut sum) = (v[$i], w[$i], u[$i], y[$i]);
                for $c in 0..WIDTH {
                    let $entry = simd.negate_mul_add_e_f64s(v, w_j[$c], tiles[$i][$c]);
                    let $entry = simd.negate_mul_add_e_f64s(w, v_j[$c], $entry);
                    tiles[$i][$c] = $entry;
                    let counted = $counted;
                    sum = simd.mul_add_e_f64s(counted, u_j[$c], sum);
                    dots[$c] = simd.mul_add_e_f64s(counted, u, dots[$c]);
                }
                y[$i] = sum;
            };
        }
        for i in 0..Self::CROSSED {
            pass_tile!(i, |c, entry| simd
                .mul_f64s(entry, SHARE.at::<S>(offset + c, i * Self::LANES)));
        }
        for i in Self::CROSSED..count {
            pass_tile!(i, |c, entry| entry);
        }
        cast_slice_mut(vectors.z)[j..j + WIDTH].copy_from_slice(&sums_of_four(simd, dots));
    }
}

/// Four entries of a vector, each in every lane.
#[inline(always)]
fn splats<S: Simd>(simd: S, vector: &[S::f64s], first: usize) -> Tile<S> {
    let values: &[f64] = &cast_slice(vector)[first..first + WIDTH];
    [
        simd.splat_f64s(values[0]),
        simd.splat_f64s(values[1]),
        simd.splat_f64s(values[2]),
        simd.splat_f64s(values[3]),
    ]
}
