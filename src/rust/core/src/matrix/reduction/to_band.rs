//! The first stage for a large matrix: reflections of a strip at a time leave a band.
//!
//! With `Q = I - U T U'` and `Y = A U`, `Q'AQ = A + U W' + W U'`, where
//! `W = U (T'U'Y T) / 2 - Y T`. As in the reduction by columns, that update waits for the pass
//! that takes the next product, so the matrix goes through the cache once for each strip.

use super::band::Band;
use super::block::{add_crossproduct, add_product, mirror, multiply, Block, Local, SIDE};
use super::reflection::Reflection;
use super::row::Held;
use super::source::rounding;
use super::strips::{strips, Blocks};
use super::tall_qr::factorise;
use crate::runtime::{parallel, poll};
use crate::simd::registers::compiled_for;
use crate::simd::Simd;

/// Reduces the strips of a matrix with this many rows, whose largest entry is near 1.
#[inline(always)]
pub(super) fn reduce<S: Simd>(
    simd: S,
    mut matrix: &mut [Block],
    rows: usize,
    start: Option<&[f64]>,
    threads: usize,
) -> Band {
    let count = rows.div_ceil(SIDE);
    let mut state = Reduction {
        simd,
        threads,
        is_due: false,
        v: Blocks::zeros(count),
        w: Blocks::zeros(count),
        u: Blocks::zeros(count),
        products: (0..groups(count)).map(|_| Blocks::zeros(count)).collect(),
    };
    if let Some(start) = start {
        let u = &mut state.u.as_flattened_mut()[count * SIDE - rows..];
        let mut t = Local::ZERO;
        t.0[0][0] = Reflection::of_start(start, u.iter_mut().map(|row| &mut row[0])).weight;
        state.reflect(matrix, 0, &t.0);
    }
    let mut band = Band::new(count, count * SIDE - rows);
    // No row is longer than the norm, in any basis.
    let mut square_norm = 1.0_f64;
    for k in 0..count {
        let (strip, rest) = std::mem::take(&mut matrix).split_at_mut(count - k);
        matrix = rest;
        let update = state.update(k);
        for (i, block) in strip.iter_mut().enumerate() {
            if let Some(update) = &update {
                update.apply(simd, i, block);
            }
        }
        mirror(&mut strip[0]);
        if k + 1 == count {
            band.push(&strip[0], &Local::ZERO.0);
            break;
        }
        state.u[k + 1..].copy_from_slice(&strip[1..]);
        let factors = compiled_for(
            simd,
            #[inline(always)]
            || factorise(simd, &mut state.u[k + 1..]),
        );
        state.reflect(matrix, k + 1, &factors.t.0);

        for row in strip[0].iter().chain(&factors.r.0) {
            square_norm = square_norm.max(squares(simd, std::slice::from_ref(row)));
        }
        let spare = rounding(rows).powi(2) * square_norm - 2.0 * squares(simd, &factors.r.0);
        if spare >= 0.0 && is_within(simd, matrix, count - k - 1, spare) {
            band.push(&strip[0], &Local::ZERO.0);
            break;
        }
        band.push(&strip[0], &factors.r.0);
    }
    band
}

/// Strips are shared out in this many groups, each with its own sum of products. The number does
/// not depend on the threads, so neither does the result.
fn groups(strips: usize) -> usize {
    (strips * SIDE / 384 * 2).clamp(1, 16)
}

#[inline(always)]
fn squares<S: Simd>(simd: S, rows: &[[f64; SIDE]]) -> f64 {
    let mut sum = simd.splat_f64s(0.0);
    for row in rows {
        let row = Held::load(simd, row);
        sum = simd.add_f64s(sum, row.dot_lanes(row));
    }
    simd.reduce_sum_f64s(sum)
}

/// Whether the squares of the entries of a matrix sum to `limit` or less.
#[inline(always)]
fn is_within<S: Simd>(simd: S, matrix: &mut [Block], count: usize, limit: f64) -> bool {
    let mut total = 0.0;
    for strip in strips(matrix, count) {
        mirror(&mut strip[0]);
        total += squares(simd, &strip[0]) + 2.0 * squares(simd, strip[1..].as_flattened());
        if total > limit {
            return false;
        }
    }
    true
}

struct Reduction<S: Simd> {
    simd: S,
    threads: usize,
    /// Whether the matrix still lacks `V W' + W V'`.
    is_due: bool,
    v: Blocks,
    w: Blocks,
    u: Blocks,
    /// Each group's part of `A U`.
    products: Vec<Blocks>,
}

/// What `V W' + W V'` adds to one strip.
struct Update<'a> {
    v: &'a [Block],
    w: &'a [Block],
    v_across: Local,
    w_across: Local,
}

impl Update<'_> {
    #[inline(always)]
    fn apply<S: Simd>(&self, simd: S, i: usize, block: &mut Block) {
        let terms = [
            (&self.v[i], &self.w_across.0),
            (&self.w[i], &self.v_across.0),
        ];
        let next = std::ptr::from_ref(block).wrapping_add(1);
        multiply::<S, false, 2>(simd, block, terms, next);
    }
}

impl<S: Simd> Reduction<S> {
    #[inline(always)]
    fn update(&self, strip: usize) -> Option<Update<'_>> {
        self.is_due.then(|| Update {
            v: &self.v[strip..],
            w: &self.w[strip..],
            v_across: Local::transposed(&self.v[strip]),
            w_across: Local::transposed(&self.w[strip]),
        })
    }

    /// Makes the update that is due on the strips from `first` on, and finds the one for `U`.
    #[inline(always)]
    fn reflect(&mut self, matrix: &mut [Block], first: usize, t: &Block) {
        let (simd, reflects) = (self.simd, (0..SIDE).any(|c| t[c][c] != 0.0));
        if !reflects && !self.is_due {
            return;
        }
        let mut products = std::mem::take(&mut self.products);
        let jobs = share_out(matrix, first..self.u.len(), &mut products);
        let firsts: Vec<usize> = jobs.iter().map(|job| job.first).collect();
        parallel::for_each(jobs.into_iter(), self.threads, |job| {
            compiled_for(
                simd,
                #[inline(always)]
                || self.pass(job),
            );
        });
        let (y, others) = products.split_at_mut(1);
        let (y, mut inner) = (&mut y[0], Local::ZERO);
        for i in first..self.u.len() {
            for (other, _) in others
                .iter()
                .zip(&firsts[1..])
                .filter(|(_, &from)| from <= i)
            {
                for (sum, part) in y[i].iter_mut().zip(&other[i]) {
                    Held::load(simd, sum)
                        .plus(Held::load(simd, part))
                        .store(sum);
                }
            }
            add_crossproduct(simd, &mut inner.0, &self.u[i], &y[i]);
        }

        let (mut half, mut middle, minus_t) = (Local::ZERO, Local::ZERO, Local::scaled(t, -1.0));
        add_product(simd, &mut half.0, &inner.0, t);
        add_crossproduct(simd, &mut middle.0, &Local::scaled(t, 0.5).0, &half.0);
        for i in first..self.u.len() {
            let (w, terms) = (
                &mut self.w[i],
                [(&self.u[i], &middle.0), (&y[i], &minus_t.0)],
            );
            *w = Local::ZERO.0;
            multiply::<S, false, 2>(simd, w, terms, y.as_ptr().wrapping_add(i + 1));
            for row in w {
                Held::load(simd, row).flushed().store(row);
            }
        }
        std::mem::swap(&mut self.u, &mut self.v);
        (self.products, self.is_due) = (products, reflects);
    }

    #[inline(always)]
    fn pass(&self, job: Group) {
        let (simd, u) = (self.simd, &self.u[..]);
        job.product.fill(Local::ZERO.0);
        for (done, strip) in strips(job.blocks, u.len() - job.first).enumerate() {
            poll();
            let (update, u) = (self.update(job.first + done), &u[job.first + done..]);
            let (y_top, y) = job.product[done..].split_at_mut(1);
            for (i, block) in strip.iter_mut().enumerate() {
                if let Some(update) = &update {
                    update.apply(simd, i, block);
                }
                if i == 0 {
                    mirror(block);
                } else {
                    let next = y.as_ptr().wrapping_add(i);
                    multiply::<S, false, 1>(simd, &mut y[i - 1], [(block, &u[0])], next);
                }
                let next = u.as_ptr().wrapping_add(i + 1);
                multiply::<S, true, 1>(simd, &mut y_top[0], [(block, &u[i])], next);
            }
        }
    }
}

/// Neighbouring strips from number `first` on, and their part of the product from that block on.
struct Group<'a> {
    first: usize,
    blocks: &'a mut [Block],
    product: &'a mut [Block],
}

/// Groups with about the same number of blocks.
fn share_out<'a>(
    mut matrix: &'a mut [Block],
    mut left: std::ops::Range<usize>,
    products: &'a mut [Blocks],
) -> Vec<Group<'a>> {
    let count = groups(left.len());
    let groups = products[..count]
        .iter_mut()
        .enumerate()
        .map(|(done, product)| {
            let (first, share, mut length) = (left.start, matrix.len() / (count - done), 0);
            while !left.is_empty() && length + left.len() / 2 < share {
                length += left.len();
                left.start += 1;
            }
            let (blocks, rest) = std::mem::take(&mut matrix).split_at_mut(length);
            matrix = rest;
            Group {
                first,
                blocks,
                product: &mut product[first..],
            }
        });
    groups.collect()
}
