//! A lower triangle in strips of blocks.

use bytemuck::{cast_slice, cast_slice_mut};

use super::block::{Block, SIDE};
use super::source::Source;
use crate::runtime::poll;
use crate::simd::prefetch;
use crate::simd::registers::{Aligned, MAX_LANES};

/// A run of blocks, the first of which starts at a cache line.
pub(super) struct Blocks(Aligned);

impl Blocks {
    pub(crate) fn zeros(count: usize) -> Self {
        Self(Aligned::zeros(count.saturating_mul(SIDE * SIDE)))
    }

    /// The lower triangle of `source`, strip after strip, each from its diagonal block down. The
    /// matrix is padded at the front with zeros, to a whole number of blocks.
    pub(crate) fn lower_triangle(source: Source) -> Self {
        let count = source.rows().div_ceil(SIDE);
        let padding = count * SIDE - source.rows();
        let (mut blocks, mut buffer) = (Self::zeros(count * (count + 1) / 2), [0.0; SIDE]);
        for (strip, first) in strips(&mut blocks, count).zip((0..).step_by(SIDE)) {
            poll();
            for (block, top) in strip.iter_mut().zip((first..).step_by(SIDE)) {
                for j in first.max(padding)..first + SIDE {
                    let (above, column) = (j.saturating_sub(top), j - padding);
                    let row = top + above - padding;
                    let values = source.entries(row..row + SIDE - above, column, &mut buffer);
                    // These pieces of columns are too short for the processor to see them coming.
                    for line in (0..SIDE).step_by(MAX_LANES) {
                        prefetch(values.as_ptr_range().end.wrapping_add(SIDE + line));
                    }
                    let factor = source.factor(column);
                    for (i, (entries, value)) in block[above..].iter_mut().zip(values).enumerate() {
                        entries[j - first] = value * source.factor(row + i) * factor;
                    }
                }
            }
        }
        blocks
    }
}

impl std::ops::Deref for Blocks {
    type Target = [Block];

    #[inline(always)]
    fn deref(&self) -> &[Block] {
        cast_slice(self.0.values())
    }
}

impl std::ops::DerefMut for Blocks {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Block] {
        cast_slice_mut(self.0.values_mut())
    }
}

/// Cuts blocks into strips, the first of this length and each one shorter than the last.
#[inline(always)]
pub(super) fn strips(
    mut blocks: &mut [Block],
    length: usize,
) -> impl Iterator<Item = &mut [Block]> {
    (1..=length).rev().map_while(move |length| {
        let (strip, rest) = std::mem::take(&mut blocks).split_at_mut_checked(length)?;
        blocks = rest;
        Some(strip)
    })
}
