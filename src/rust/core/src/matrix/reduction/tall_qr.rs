//! Householder's QR factorisation of a strip, in one pass over it for each column.

use super::block::{Block, Local, SIDE};
use super::reflection::Reflection;
use super::row::Held;
use crate::simd::registers::compiled_for;
use crate::simd::Simd;

/// `strip = Q R`, with `Q = I - U T U'`.
#[derive(Clone, Copy)]
pub(super) struct Factors {
    pub r: Local,
    pub t: Local,
}

impl Factors {
    /// Whether `Q` differs from `I`.
    pub(crate) fn reflects(&self) -> bool {
        (0..SIDE).any(|c| self.t.0[c][c] != 0.0)
    }
}

/// Leaves `U` in the strip, which may be empty.
pub(super) fn factorise<S: Simd>(simd: S, strip: &mut [Block]) -> Factors {
    if strip.is_empty() {
        let (r, t) = (Local::ZERO, Local::ZERO);
        return Factors { r, t };
    }
    compiled_for(
        simd,
        #[inline(always)]
        || reflect_columns(simd, strip),
    )
}

#[inline(always)]
fn reflect_columns<S: Simd>(simd: S, strip: &mut [Block]) -> Factors {
    let (mut r, mut t_transposed) = (Local::ZERO, Local::ZERO);
    let mut products = reflect_rows(simd, strip, 0, &[0.0; SIDE]);
    for c in 0..SIDE {
        let top = &mut strip[0][c];
        let reflection = Reflection::new(top[c], products.to_row()[c]);
        // `u'` times each column: the earlier vectors, and then the columns still to be reflected.
        let along = products.plus_times(reflection.head, Held::load(simd, top));
        let mut change = along.times(-reflection.weight).flushed().to_row();

        let mut column = Held::zero(simd);
        for (earlier, &factor) in t_transposed.0[..c].iter().zip(&change) {
            column = column.plus_times(factor, Held::load(simd, earlier));
        }
        column.flushed().store(&mut t_transposed.0[c]);
        t_transposed.0[c][c] = reflection.weight;

        change[..=c].fill(0.0);
        r.0[c][c] = reflection.image;
        for j in c + 1..SIDE {
            r.0[c][j] = std::mem::take(&mut top[j]) + reflection.head * change[j];
        }
        top[c] = reflection.head;
        if c + 1 < SIDE {
            products = reflect_rows(simd, strip, c + 1, &change);
        }
    }
    for row in strip.as_flattened_mut() {
        Held::load(simd, row).flushed().store(row);
    }
    let t = Local::transposed(&t_transposed.0);
    Factors { r, t }
}

/// Adds `change` times column `c - 1` to the rows from `c` on. Gives the products of column `c`
/// with every column, over the rows after `c`.
#[inline(always)]
fn reflect_rows<S: Simd>(simd: S, strip: &mut [Block], c: usize, change: &[f64; SIDE]) -> Held<S> {
    let (last, held) = (c.saturating_sub(1), Held::load(simd, change));
    let (top, rest) = strip.as_flattened_mut()[c..].split_at_mut(1);
    (Held::load(simd, &top[0]).plus_times(top[0][last], held)).store(&mut top[0]);
    let mut total = Held::zero(simd);
    // Short sums gather less rounding than one long one.
    for rows in rest.chunks_mut(2 * SIDE) {
        let mut sum = Held::zero(simd);
        for row in rows {
            let reflected = Held::load(simd, row).plus_times(row[last], held);
            reflected.store(row);
            sum = sum.plus_times(row[c], reflected);
        }
        total = total.plus(sum);
    }
    total
}
