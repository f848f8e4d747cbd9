//! Traces of the powers of `B = A Sigma`.
//!
//! Since `tr(P R) = sum_ij P_ij R_ji`, the power `B^k` gives the traces of orders `2k - 1` and `2k`
//! (Lemma 2.1 of Zhang, Shen and Wu). Four traces cost one product beyond `B`, and two cost none.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatRef, Par};

use super::dense::{dot, for_transposed_pieces, product, Dense, TILE_COLUMNS, TILE_ROWS};
use super::sparse::{Scattered, Sparse};
use super::{MatrixForm, Symmetric};
use crate::runtime::{parallel, poll};

/// `tr B, ..., tr B^order`.
pub fn traces(form: &MatrixForm, order: usize, threads: usize) -> Vec<f64> {
    let mut traces = match (&form.sigma, &form.a) {
        (Symmetric::Sparse(sigma), None) => of_sparse(sigma, None, order, threads),
        (Symmetric::Sparse(sigma), Some(Symmetric::Sparse(a))) => {
            of_sparse(sigma, Some(a), order, threads)
        }
        (Symmetric::Dense { rows, values }, None) => of_symmetric(*rows, values, order, threads),
        (sigma, Some(a)) => match (sigma.dense_view(), a.dense_view(), form.a_roots()) {
            (Some(sigma), _, Some(roots)) => {
                let rows = roots.len();
                let similar =
                    Dense::from_fn(rows, rows, |i, j| roots[i] * roots[j] * sigma[(i, j)]);
                of_symmetric(rows, similar.values(), order, threads)
            }
            (dense_sigma, dense_a, _) => {
                // Sigma A is the transpose of A Sigma, with the same traces.
                let b = match dense_sigma {
                    Some(sigma) => a.times_view(sigma, threads),
                    None => sigma.times_view(dense_a.expect("one is dense"), threads),
                };
                of_square(b.rows(), b.values(), order, threads)
            }
        },
    };
    traces.truncate(order);
    traces
}

fn trace(rows: usize, values: &[f64]) -> f64 {
    values.iter().step_by(rows + 1).sum()
}

fn square_view(rows: usize, values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, rows, rows)
}

fn of_square(rows: usize, b: &[f64], order: usize, threads: usize) -> Vec<f64> {
    let trace_of_product = |left: &[f64], right: &[f64]| {
        let mut sum = 0.0;
        for_transposed_pieces(rows, (left, right), false, |column, row| {
            sum += dot(column, row)
        });
        sum
    };
    let mut traces = vec![trace(rows, b), trace_of_product(b, b)];
    let mut power: Option<Dense> = None;
    while traces.len() < order {
        let last = power.as_ref().map_or(b, Dense::values);
        let next = product(square_view(rows, last), square_view(rows, b), threads);
        traces.push(trace_of_product(last, next.values()));
        traces.push(trace_of_product(next.values(), next.values()));
        power = Some(next);
    }
    traces
}

fn of_symmetric(rows: usize, b: &[f64], order: usize, threads: usize) -> Vec<f64> {
    if order > 4 {
        return of_square(rows, b, order, threads);
    }
    let mut traces = vec![trace(rows, b), 0.0, 0.0, 0.0];
    if order <= 2 {
        traces[1] = b
            .chunks(rows.max(1))
            .map(|column| dot(column, column))
            .sum();
        return traces;
    }
    let panels = rows.div_ceil(TILE_COLUMNS);
    for sums in parallel::map(panels, 1, threads, |k| {
        panel_sums(rows, b, k * TILE_COLUMNS)
    }) {
        traces[1..].iter_mut().zip(sums).for_each(|(t, s)| *t += s);
    }
    traces
}

/// One panel of columns' share of `tr B^2, tr B^3, tr B^4`. It forms only the lower triangle of
/// `B^2`, a tile at a time, so no temporary is as large as `B`.
fn panel_sums(rows: usize, b: &[f64], first_column: usize) -> [f64; 3] {
    let whole = square_view(rows, b);
    let width = TILE_COLUMNS.min(rows - first_column);
    let right = whole.subcols(first_column, width);
    let mut sums = [0.0; 3];
    let mut add = |weight: f64, plain: &[f64], squared: &[f64]| {
        sums[0] += weight * dot(plain, plain);
        sums[1] += weight * dot(plain, squared);
        sums[2] += weight * dot(squared, squared);
    };
    let column_of_b = |j: usize, first_row: usize| &b[(first_column + j) * rows + first_row..];

    let below = first_column + width;
    let mut tile = Dense::zeros(TILE_ROWS.min(rows - below).max(width), width);
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    let (corner, left) = (
        tile.view_mut().subrows_mut(0, width),
        whole.subrows(first_column, width),
    );
    triangular::matmul(
        corner,
        lower,
        Accum::Replace,
        left,
        full,
        right,
        full,
        1.0,
        Par::Seq,
    );
    for j in 0..width {
        let (plain, squared) = (
            &column_of_b(j, first_column)[j..width],
            &tile.col(j)[j..width],
        );
        add(1.0, &plain[..1], &squared[..1]);
        add(2.0, &plain[1..], &squared[1..]);
    }
    for first_row in (below..rows).step_by(TILE_ROWS) {
        poll();
        let height = TILE_ROWS.min(rows - first_row);
        let (part, left) = (
            tile.view_mut().subrows_mut(0, height),
            whole.subrows(first_row, height),
        );
        matmul(part, Accum::Replace, left, right, 1.0, Par::Seq);
        for j in 0..width {
            add(
                2.0,
                &column_of_b(j, first_row)[..height],
                &tile.col(j)[..height],
            );
        }
    }
    sums
}

/// Column by column: `tr B^(r+s) = sum_j (B'^r e_j) . (B^s e_j)`, so no power is ever stored.
fn of_sparse(sigma: &Sparse, a: Option<&Sparse>, order: usize, threads: usize) -> Vec<f64> {
    const MOST_SHARES: usize = 32;
    let rows = sigma.rows();
    let share = rows.div_ceil(MOST_SHARES).max(TILE_COLUMNS);
    let shares = parallel::map(rows.div_ceil(share), 1, threads, |k| {
        let mut traces = vec![0.0; order.next_multiple_of(2)];
        let mut right = Walk::new(rows);
        let mut left = a.map(|_| Walk::new(rows));
        for j in k * share..rows.min((k + 1) * share) {
            poll();
            for walk in left.iter_mut().chain([&mut right]) {
                walk.latest.set_to_unit(j);
            }
            for pair in traces.chunks_mut(2) {
                right.advance(sigma, a);
                if let Some((left, a)) = left.as_mut().zip(a) {
                    left.advance(a, Some(sigma));
                }
                let left = left.as_ref().unwrap_or(&right);
                pair[0] += left.before.dot(&right.latest);
                pair[1] += left.latest.dot(&right.latest);
            }
        }
        traces
    });
    (0..order)
        .map(|k| shares.iter().map(|share| share[k]).sum())
        .collect()
}

/// The last two vectors of a sequence in which each is a matrix product of the one before.
struct Walk {
    before: Scattered,
    latest: Scattered,
    between: Scattered,
}

impl Walk {
    fn new(rows: usize) -> Self {
        Self {
            before: Scattered::zeros(rows),
            latest: Scattered::zeros(rows),
            between: Scattered::zeros(rows),
        }
    }

    fn advance(&mut self, first: &Sparse, second: Option<&Sparse>) {
        std::mem::swap(&mut self.before, &mut self.latest);
        self.latest.set_to_product(first, &self.before);
        if let Some(second) = second {
            std::mem::swap(&mut self.between, &mut self.latest);
            self.latest.set_to_product(second, &self.between);
        }
    }
}
