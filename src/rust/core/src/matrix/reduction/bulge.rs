//! One sweep through a band, which takes its first row off.
//!
//! The band is block tridiagonal. With that row gone, every block's edges move on by one row. The
//! sweep reflects the row's column onto its first entry. This fills the coupling to the next block,
//! whose first column is reflected in turn, and so on to the end (Murata and Horikoshi; Lang). Row
//! `i` always has place `i % SIDE` in its block, so when the edges move only one row and column of
//! a block change, and every block stays whole and aligned.

use super::block::{Block, Row, SIDE};
use super::reflection::Reflection;
use super::row::Held;
use crate::simd::registers::{compiled_for, load, store, sums_of_four};
use crate::simd::Simd;

/// A diagonal block, and its coupling, whose row `c` joins its own row `c` to the next block.
pub(super) type Pair = [Block; 2];

/// The reflection that is due on the next pair of blocks.
pub(super) struct Bulge {
    pub reflection: Reflection,
    /// Until some sweep has had a column to reflect, the sweeps only move the edges.
    pub reflects: bool,
    u: Row,
    /// The place of the row that was taken off.
    place: usize,
}

impl Bulge {
    pub(crate) fn start<S: Simd>(simd: S, first: &Pair, place: usize, has_bulges: bool) -> Self {
        let (head, mut column) = (Head::after(place), [0.0; SIDE]);
        take_column(first, place, &mut column);
        let (reflection, u) = compiled_for(
            simd,
            #[inline(always)]
            || head.reflect(simd, &column),
        );
        Self {
            reflection,
            reflects: has_bulges || reflection.weight != 0.0,
            u,
            place,
        }
    }

    /// Passes all these pairs but the last, whose first row it reads.
    #[inline(never)]
    pub(crate) fn chase<S: Simd>(&mut self, simd: S, pairs: &mut [Pair]) {
        let (place, reflects, mut reflection, mut u) =
            (self.place, self.reflects, self.reflection, self.u);
        (self.reflection, self.u) = compiled_for(
            simd,
            #[inline(always)]
            move || {
                let head = Head::after(place);
                move_edges(pairs, place);
                for k in 0..pairs.len() - 1 {
                    // A pair ahead, so that these single stores are done before whole rows are loaded.
                    move_edges(&mut pairs[k + 1..], place);
                    if reflects {
                        let ([diagonal, coupling], weight) = (&mut pairs[k], reflection.weight);
                        reflect_diagonal(simd, diagonal, &u, weight);
                        reflection = reflect_coupling(simd, coupling, &mut u, weight, &head);
                    }
                }
                (reflection, u)
            },
        );
    }
}

/// The column below the diagonal of a block's first row, which has this place.
#[inline(always)]
fn take_column(pair: &Pair, place: usize, column: &mut Row) {
    *column = pair[0][place];
    column[place] = pair[1][place][place];
}

/// Puts the first row of the second pair, if there is one, in place of the first row of the first.
#[inline(always)]
fn move_edges(pairs: &mut [Pair], place: usize) {
    let [[diagonal, coupling], next, ..] = pairs else {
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
    fn after(taken: usize) -> Self {
        let place = (taken + 1) % SIDE;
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
