//! Small square blocks, stored by rows, and their products.

use crate::simd::registers::{compiled_for, load, store};
use crate::simd::{prefetch, Simd};

/// The side of a block: three of the widest registers.
pub(super) const SIDE: usize = 24;

pub(super) type Row = [f64; SIDE];
pub(super) type Block = [Row; SIDE];

/// A block that starts at a cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Local(pub Block);

impl Local {
    pub(crate) const ZERO: Self = Self([[0.0; SIDE]; SIDE]);

    #[inline(always)]
    pub(crate) fn scaled(block: &Block, factor: f64) -> Self {
        let mut result = Self(*block);
        for entry in result.0.as_flattened_mut() {
            *entry *= factor;
        }
        result
    }

    pub(crate) fn transposed(block: &Block) -> Self {
        let mut result = Self::ZERO;
        for (i, row) in block.iter().enumerate() {
            for (j, &entry) in row.iter().enumerate() {
                result.0[j][i] = entry;
            }
        }
        result
    }
}

/// Copies the lower triangle to the upper.
pub(super) fn mirror(block: &mut Block) {
    for i in 1..SIDE {
        let (above, rest) = block.split_at_mut(i);
        for (row, &entry) in above.iter_mut().zip(&rest[0]) {
            row[i] = entry;
        }
    }
}

/// `target += left right`.
#[inline(always)]
pub(super) fn add_product<S: Simd>(simd: S, target: &mut Block, left: &Block, right: &Block) {
    multiply::<S, false, 1>(simd, target, [(left, right)], target);
}

/// `target += left' right`.
#[inline(always)]
pub(super) fn add_crossproduct<S: Simd>(simd: S, target: &mut Block, left: &Block, right: &Block) {
    multiply::<S, true, 1>(simd, target, [(left, right)], target);
}

/// Adds `left right` to the target for each pair, or `left' right` if `CROSS`. Meanwhile it brings
/// the block at `next` into the cache.
#[inline(never)]
pub(super) fn multiply<S: Simd, const CROSS: bool, const TERMS: usize>(
    simd: S,
    target: &mut Block,
    terms: [(&Block, &Block); TERMS],
    next: *const Block,
) {
    compiled_for(
        simd,
        #[inline(always)]
        move || {
            // The sums of a tile take three quarters of the register file.
            if S::F64_LANES == 8 || S::REGISTER_COUNT >= 32 {
                multiply_in_tiles::<S, CROSS, TERMS, 8, 3>(simd, target, terms, next);
            } else if S::F64_LANES > 1 {
                multiply_in_tiles::<S, CROSS, TERMS, 6, 2>(simd, target, terms, next);
            } else {
                multiply_in_tiles::<S, CROSS, TERMS, 2, 8>(simd, target, terms, next);
            }
        },
    );
}

#[inline(always)]
fn multiply_in_tiles<
    S: Simd,
    const CROSS: bool,
    const TERMS: usize,
    const HEIGHT: usize,
    const PARTS: usize,
>(
    simd: S,
    target: &mut Block,
    terms: [(&Block, &Block); TERMS],
    next: *const Block,
) {
    let (lanes, mut ahead) = (S::F64_LANES, next.cast::<[f64; 8]>());
    let across = SIDE / (PARTS * lanes);
    for tile in 0..SIDE / HEIGHT * across {
        let (top, first) = (tile / across * HEIGHT, tile % across * PARTS * lanes);
        for _ in 0..HEIGHT * PARTS * lanes / 8 {
            prefetch(ahead);
            ahead = ahead.wrapping_add(1);
        }
        let mut sums = [[simd.splat_f64s(0.0); PARTS]; HEIGHT];
        for (left, right) in terms {
            macro_rules! add_terms {
                ($($k:expr),+) => {$(
                    let mut parts = [simd.splat_f64s(0.0); PARTS];
                    for (j, part) in parts.iter_mut().enumerate() {
                        *part = load::<S>(&right[$k][first + j * lanes..]);
                    }
                    for (i, sums) in sums.iter_mut().enumerate() {
                        let factor = if CROSS { left[$k][top + i] } else { left[top + i][$k] };
                        for (sum, part) in sums.iter_mut().zip(parts) {
                            *sum = simd.mul_add_e_f64s(simd.splat_f64s(factor), part, *sum);
                        }
                    }
                )+};
            }
            for quarter in 0..SIDE / 4 {
                add_terms!(
                    4 * quarter,
                    4 * quarter + 1,
                    4 * quarter + 2,
                    4 * quarter + 3
                );
            }
        }
        for (i, sums) in sums.into_iter().enumerate() {
            for (j, sum) in sums.into_iter().enumerate() {
                let entries = &mut target[top + i][first + j * lanes..];
                store::<S>(entries, simd.add_f64s(load::<S>(entries), sum));
            }
        }
    }
}
