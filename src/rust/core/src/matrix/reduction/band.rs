//! The second stage for a large matrix: from a band to a tridiagonal matrix, by chasing bulges.
//!
//! The band is block tridiagonal. A sweep takes the first row off, so that every block's edges move
//! on by one row, and reflects that row's column onto its first entry. This fills the coupling to
//! the next block, whose first column is reflected in turn, and so on to the end (Murata and
//! Horikoshi; Lang). Row `i` always has place `i % SIDE` in its block, so when the edges move only
//! one row and column of a block change, and every block stays whole and aligned.

use super::block::{Block, Local, Row, SIDE};
use super::reflection::Reflection;
use super::row::Held;
use super::strips::Blocks;
use super::tridiagonal::Tridiagonal;
use crate::runtime::{memory, poll};
use crate::simd::registers::{load, store, sums_of_four};
use crate::simd::Simd;

pub(super) struct Band {
    /// Each diagonal block, then its coupling, whose row `c` joins its own row `c` to the next
    /// block. Two pairs of zeros follow the last.
    blocks: Blocks,
    rows: usize,
    /// Rows of zeros at the front.
    padding: usize,
}

impl Band {
    pub(crate) fn new(capacity: usize, padding: usize) -> Self {
        Self {
            blocks: Blocks::zeros(2 * capacity + 4),
            rows: 0,
            padding,
        }
    }

    /// Adds a diagonal block, and the upper triangular one below it.
    pub(crate) fn push(&mut self, diagonal: &Block, below: &Block) {
        let k = self.rows / SIDE;
        self.blocks[2 * k] = *diagonal;
        self.blocks[2 * k + 1] = Local::transposed(below).0;
        self.rows += SIDE;
    }

    /// Keeps the first axis, and multiplies by `unit`.
    #[inline(always)]
    pub(crate) fn reduce<S: Simd>(mut self, simd: S, unit: f64) -> Tridiagonal {
        let mut diagonal = memory::with_capacity(self.rows);
        let mut beside = memory::with_capacity(self.rows);
        let (blocks, mut has_bulges) = (&mut self.blocks[..], false);
        for row in 0..self.rows {
            poll();
            let (place, head) = (row % SIDE, Head::new((row + 1) % SIDE));
            let entry = blocks[0][place][place];
            let mut column = [0.0; SIDE];
            take_column(&blocks[..2], place, &mut column);
            let (mut reflection, mut u) = head.reflect(simd, &column);
            if row >= self.padding {
                diagonal.push(entry * unit);
                beside.push(reflection.image * unit);
            }
            has_bulges |= reflection.weight != 0.0;
            move_edges(blocks, place);
            for k in 0..(self.rows - row).div_ceil(SIDE) {
                // A block ahead, so that these single stores are done before whole rows are loaded.
                move_edges(&mut blocks[2 * k + 2..], place);
                if has_bulges {
                    reflect_diagonal(simd, &mut blocks[2 * k], &u, reflection.weight);
                    reflection = reflect_coupling(
                        simd,
                        &mut blocks[2 * k + 1],
                        &mut u,
                        reflection.weight,
                        &head,
                    );
                }
            }
        }
        beside.pop();
        Tridiagonal { diagonal, beside }
    }
}

/// The column below the diagonal of a block's first row, which has this place.
#[inline(always)]
fn take_column(pair: &[Block], place: usize, column: &mut Row) {
    *column = pair[0][place];
    column[place] = pair[1][place][place];
}

/// Puts the first row of the second block in place of the first row of the first.
#[inline(always)]
fn move_edges(blocks: &mut [Block], place: usize) {
    let [diagonal, coupling, next @ ..] = &mut blocks[..4] else {
        return;
    };
    for c in 0..SIDE {
        let entry = std::mem::take(&mut coupling[c][place]);
        (diagonal[c][place], diagonal[place][c]) = (entry, entry);
    }
    diagonal[place][place] = next[0][place][place];
    take_column(next, place, &mut coupling[place]);
}

/// The place of the first row of every block during a sweep.
struct Head {
    place: usize,
    only: Row,
    others: Row,
}

impl Head {
    #[inline(always)]
    fn new(place: usize) -> Self {
        let (mut only, mut others) = ([0.0; SIDE], [1.0; SIDE]);
        (only[place], others[place]) = (1.0, 0.0);
        Self {
            place,
            only,
            others,
        }
    }

    /// The reflection of a column onto that place, and its vector.
    #[inline(always)]
    fn reflect<S: Simd>(&self, simd: S, column: &Row) -> (Reflection, Row) {
        let rest = Held::load(simd, column)
            .masked(Held::load(simd, &self.others))
            .flushed();
        let reflection = Reflection::new(column[self.place], rest.dot(rest));
        let u = rest.plus_times(reflection.head, Held::load(simd, &self.only));
        (reflection, u.to_row())
    }
}

/// The rows of a block, summed with these factors.
#[inline(always)]
fn combine<S: Simd>(simd: S, block: &Block, factors: &Row) -> Held<S> {
    let mut sums = [Held::zero(simd); 2];
    for pair in 0..SIDE / 2 {
        for (half, sum) in sums.iter_mut().enumerate() {
            let c = 2 * pair + half;
            *sum = sum.plus_times(factors[c], Held::load(simd, &block[c]));
        }
    }
    sums[0].plus(sums[1])
}

/// `block += a b' + c d'`.
#[inline(always)]
fn add_two<S: Simd>(simd: S, block: &mut Block, (a, b): (&Row, Held<S>), (c, d): (&Row, Held<S>)) {
    let (b, d) = (b.to_row(), d.to_row());
    for (i, row) in block.iter_mut().enumerate() {
        let (a, c) = (simd.splat_f64s(a[i]), simd.splat_f64s(c[i]));
        // A register at a time, since `b` and `d` leave no room for a whole row.
        for part in 0..SIDE / S::F64_LANES {
            let j = part * S::F64_LANES;
            let sum = simd.mul_add_e_f64s(a, load::<S>(&b[j..]), load::<S>(&row[j..]));
            store::<S>(
                &mut row[j..],
                simd.mul_add_e_f64s(c, load::<S>(&d[j..]), sum),
            );
        }
    }
}

#[inline(always)]
fn reflect_diagonal<S: Simd>(simd: S, block: &mut Block, u: &Row, weight: f64) {
    let (held, y) = (Held::load(simd, u), combine(simd, block, u));
    let w = y
        .plus_times(-0.5 * weight * y.dot(held), held)
        .times(-weight)
        .flushed();
    add_two(simd, block, (u, w), (&w.to_row(), held));
}

/// Applies the reflection with vector `u` from one side, and from the other the next reflection,
/// which clears the first row. Leaves its vector in `u`.
#[inline(always)]
fn reflect_coupling<S: Simd>(
    simd: S,
    block: &mut Block,
    u: &mut Row,
    weight: f64,
    head: &Head,
) -> Reflection {
    let change = combine(simd, block, u).times(-weight).flushed();
    let first = Held::load(simd, &block[head.place]).plus_times(u[head.place], change);
    let (reflection, next) = head.reflect(simd, &first.to_row());
    let (held, mut along) = (Held::load(simd, &next), [0.0; SIDE]);
    for (sums, rows) in along.chunks_exact_mut(4).zip(block.chunks_exact(4)) {
        let mut lanes = [simd.splat_f64s(0.0); 4];
        for (lanes, row) in lanes.iter_mut().zip(rows) {
            *lanes = Held::load(simd, row).dot_lanes(held);
        }
        sums.copy_from_slice(&sums_of_four(simd, lanes));
    }
    let along = Held::load(simd, &along).plus_times(change.dot(held), Held::load(simd, u));
    let along = along.times(-reflection.weight).flushed().to_row();
    add_two(simd, block, (u, change), (&along, held));
    block[head.place][head.place] = reflection.image;
    *u = next;
    reflection
}
