//! A lower triangle in strips of blocks.

use std::sync::atomic::{AtomicBool, Ordering};

use bytemuck::{cast_slice, cast_slice_mut};

use super::block::{Block, SIDE};
use super::source::{divide, largest, Source};
use crate::form::power_of_two_near;
use crate::matrix::storage::dense::largest_size;
use crate::runtime::{core_count, memory, Team};
use crate::simd::registers::{compiled_for, Aligned, MAX_LANES};
use crate::simd::{prefetch, Simd};

/// How many of these threads a matrix in strips can keep busy. They wait for each other every few
/// microseconds, so any beyond the processors would only be in the way.
pub(super) fn useful_threads(rows: usize, threads: usize) -> usize {
    const ROWS_PER_THREAD: usize = 200;
    match threads.min(rows / ROWS_PER_THREAD).min(16) {
        0 | 1 => 1,
        wanted => wanted.min(core_count()),
    }
}

/// A run of blocks, the first of which starts at a cache line.
pub(super) struct Blocks(Aligned);

impl Blocks {
    pub(crate) fn zeros(count: usize) -> Self {
        Self(Aligned::zeros(count.saturating_mul(SIDE * SIDE)))
    }

    /// The lower triangle of `source`, strip after strip, each from its diagonal block down. The
    /// matrix is padded at the front with zeros, to a whole number of blocks.
    pub(crate) fn lower_triangle(source: Source, team: &mut Team) -> Self {
        let count = source.rows().div_ceil(SIDE);
        let padding = count * SIDE - source.rows();
        let mut blocks = Self::zeros(count * (count + 1) / 2);
        let jobs: Vec<&mut [Block]> = strips(&mut blocks, count).collect();
        team.for_each(jobs.into_iter().enumerate(), |(k, strip)| {
            copy_strip(source, k * SIDE, padding, strip);
        });
        blocks
    }

    /// As [`super::source::normalise`].
    pub(crate) fn normalise<S: Simd>(&mut self, simd: S, team: &mut Team) -> f64 {
        const PIECE: usize = 1 << 16;
        let values = self.0.values_mut();
        let mut sizes = memory::filled(values.len().div_ceil(PIECE), 0.0);
        team.for_each(values.chunks(PIECE).zip(&mut sizes), |(piece, size)| {
            *size = compiled_for(
                simd,
                #[inline(always)]
                || largest(simd, piece),
            );
        });
        let unit = power_of_two_near(largest_size(sizes.into_iter()));
        let is_finite = AtomicBool::new(true);
        team.for_each(values.chunks_mut(PIECE), |piece| {
            let all_finite = compiled_for(
                simd,
                #[inline(always)]
                || divide(simd, piece, unit),
            );
            is_finite.fetch_and(all_finite, Ordering::Relaxed);
        });
        if is_finite.into_inner() {
            unit
        } else {
            f64::NAN
        }
    }
}

/// The strip that begins at column `first` of the padded matrix.
fn copy_strip(source: Source, first: usize, padding: usize, strip: &mut [Block]) {
    let mut buffer = [0.0; SIDE];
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
