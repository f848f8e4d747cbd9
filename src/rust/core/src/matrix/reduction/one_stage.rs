//! Householder's reduction, in one pass over the matrix for each column.
//!
//! A reflection `I - weight u u'` on both sides is the update `A -= u w' + w u'`, with
//! `w = weight (A u - (weight u'A u / 2) u)`. Only the next column is needed to find the next
//! reflection, so the update of the others waits for the pass that takes the next product.

use bytemuck::{cast_slice, cast_slice_mut};

use super::panels::{Panels, Vectors};
use super::reflection::Reflection;
use super::source::{flush, normalise, rounding, Source};
use super::tridiagonal::Tridiagonal;
use crate::runtime::{memory, poll};
use crate::simd::registers::{Aligned, Step};
use crate::simd::Simd;

static AFTER: Step = Step::new(0.0, 0.0, 1.0);
static ONLY: Step = Step::new(0.0, 1.0, 0.0);

#[inline(always)]
pub(super) fn reduce<S: Simd>(simd: S, source: Source, start: Option<&[f64]>) -> Tridiagonal {
    let rows = Panels::<S>::padded_rows(source.rows());
    let (padding, length) = (rows - source.rows(), Panels::<S>::length(rows));
    let mut space = Aligned::zeros(length + 5 * rows);
    let (values, rest) = space.values_mut().split_at_mut(length);
    let mut parts = cast_slice_mut(rest).chunks_exact_mut(rows / S::F64_LANES);
    let [v, w, u, y, z] = std::array::from_fn(|_| parts.next().unwrap_or_default());
    let mut state = Reduction {
        simd,
        matrix: Panels::new(simd, source, values),
        vectors: Vectors { v, w, u, y, z },
        weight: 0.0,
    };
    let unit = normalise(simd, state.matrix.values_mut());
    if unit.is_nan() {
        return Tridiagonal::undefined(source.rows());
    }
    if let Some(start) = start {
        let u = &mut cast_slice_mut(state.vectors.u)[padding..];
        let reflection = Reflection::of_start(start, u.iter_mut());
        state.pass(padding, reflection);
    }

    let mut diagonal = memory::with_capacity(source.rows());
    let mut beside = memory::with_capacity(source.rows());
    // No entry exceeds the norm, in any basis.
    let (fraction, mut norm) = (rounding(source.rows()), 1.0_f64);
    for k in padding..rows {
        let (entry, reflection) = state.next_column(k, rows);
        diagonal.push(entry * unit);
        let Some(reflection) = reflection else { break };
        state.pass(k + 1, reflection);
        let coupling = reflection.image.abs();
        norm = norm.max(entry.abs()).max(coupling);
        let spare = (fraction * norm).powi(2) - 2.0 * coupling * coupling;
        if spare >= 0.0 && state.matrix.is_within(k + 1, spare) {
            break;
        }
        beside.push(reflection.image * unit);
        if (rows - k) % 64 == 0 {
            poll();
        }
    }
    Tridiagonal { diagonal, beside }
}

struct Reduction<'a, S: Simd> {
    simd: S,
    matrix: Panels<'a, S>,
    vectors: Vectors<'a, S>,
    /// That of the reflection whose product was taken last.
    weight: f64,
}

impl<S: Simd> Reduction<'_, S> {
    /// Applies the last reflection, and takes the product for this one.
    #[inline(always)]
    fn pass(&mut self, first: usize, reflection: Reflection) {
        if self.weight != 0.0 || reflection.weight != 0.0 {
            self.matrix.update_and_multiply(first, &mut self.vectors);
        }
        self.weight = reflection.weight;
    }

    /// Turns the last product into an update, and brings column `k` up to date. Gives its diagonal
    /// entry, and the reflection of the rest, whose vector it leaves in `u`.
    #[inline(always)]
    fn next_column(&mut self, k: usize, rows: usize) -> (f64, Option<Reflection>) {
        let (simd, lanes) = (self.simd, S::F64_LANES);
        let Vectors { v, w, u, y, z } = &mut self.vectors;
        std::mem::swap(v, u);
        let (tiles, place) = self.matrix.column_tiles(k);
        let (top, lane, count) = (k / lanes, k % lanes, tiles.len());
        let zero = simd.splat_f64s(0.0);
        // A pass starts at a panel's first row, which may lie some registers above.
        u[top.saturating_sub(3 / lanes)..top].fill(zero);
        let (v, w) = (&v[top..][..count], &mut w[top..][..count]);
        let (u, y) = (&mut u[top..][..count], &mut y[top..][..count]);
        let z = &z[top..][..count];

        let mut dot = zero;
        for i in 0..count {
            y[i] = simd.add_f64s(y[i], z[i]);
            dot = simd.mul_add_e_f64s(y[i], v[i], dot);
        }
        let along = 0.5 * self.weight * simd.reduce_sum_f64s(dot);
        let at = |vector: &[S::f64s], i: usize| cast_slice::<_, f64>(vector)[i];
        let v_k = simd.splat_f64s(at(v, lane));
        let (weight, along) = (simd.splat_f64s(self.weight), simd.splat_f64s(along));
        let y_k = simd.splat_f64s(at(y, lane));
        let w_k = simd.mul_f64s(weight, simd.negate_mul_add_e_f64s(along, v_k, y_k));
        let w_k = flush(simd, w_k);
        for i in 0..count {
            let across = simd.negate_mul_add_e_f64s(along, v[i], y[i]);
            (w[i], y[i]) = (flush(simd, simd.mul_f64s(weight, across)), zero);
            let entry = simd.negate_mul_add_e_f64s(v[i], w_k, tiles[i][place]);
            u[i] = flush(simd, simd.negate_mul_add_e_f64s(w[i], v_k, entry));
        }
        let entry = at(u, lane);
        if k + 1 == rows {
            return (entry, None);
        }

        let (first, next) = (at(u, lane + 1), (lane + 1) / lanes);
        let below = simd.mul_f64s(u[next], AFTER.at::<S>((lane + 1) % lanes, 0));
        let mut squares = simd.mul_f64s(below, below);
        for &part in &u[next + 1..] {
            squares = simd.mul_add_e_f64s(part, part, squares);
        }
        let reflection = Reflection::new(first, simd.reduce_sum_f64s(squares));
        let head = simd.splat_f64s(reflection.head);
        u[0] = zero;
        u[next] = simd.mul_add_e_f64s(head, ONLY.at::<S>((lane + 1) % lanes, 0), below);
        (entry, Some(reflection))
    }
}
