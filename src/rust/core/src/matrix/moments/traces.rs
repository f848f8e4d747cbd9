//! Traces of the powers of `B = A Sigma`.
//!
//! Since `tr(P R) = sum_ij P_ij R_ji`, the power `B^k` gives the traces of orders `2k - 1` and `2k`
//! (Lemma 2.1 of Zhang, Shen and Wu). Four traces cost one product beyond `B`, and two cost none.

use faer::MatRef;

use super::first_trace::first_trace;
use super::{cost, gram_square};
use crate::matrix::forms::form::MatrixForm;
use crate::matrix::storage::dense::{dot, for_transposed_pieces, product, Dense, TILE_COLUMNS};
use crate::matrix::storage::gram::Gram;
use crate::matrix::storage::sparse::{Scattered, Sparse};
use crate::matrix::storage::symmetric::Symmetric;
use crate::matrix::storage::triangle::survey;
use crate::runtime::{parallel, poll};

/// Columns by which the leading block grows; the best of those timed at 2,000 rows.
const PANEL: usize = 96;

/// `tr B, ..., tr B^order`.
pub(crate) fn traces(form: &MatrixForm, order: usize, threads: usize) -> Vec<f64> {
    let (sigma, a) = (&form.sigma, form.a.as_ref());
    let is_diagonal = a.is_none_or(Symmetric::is_diagonal);
    let mut traces = match (sigma, a) {
        _ if order == 1 => vec![first_trace(sigma, a)],
        (Symmetric::Sparse(sigma), None) => of_sparse(sigma, None, order, threads),
        (Symmetric::Sparse(sigma), Some(Symmetric::Sparse(a))) => {
            of_sparse(sigma, Some(a), order, threads)
        }
        (Symmetric::Dense { values, .. }, _) if is_diagonal && order == 2 => {
            let weights = form.a_diagonal();
            let second = survey(values, &weights, &weights).square;
            vec![first_trace(sigma, a), second]
        }
        (_, Some(Symmetric::Dense { values, .. })) if order == 2 && sigma.is_diagonal() => {
            let variances = sigma.diagonal();
            let second = survey(values, &variances, &variances).square;
            vec![first_trace(sigma, a), second]
        }
        (Symmetric::Gram(gram), _) if is_diagonal && order == 2 => {
            let second = gram_square::weighted_square(gram, &form.a_diagonal(), threads);
            vec![first_trace(sigma, a), second]
        }
        (Symmetric::Gram(gram), _) => of_gram(form, gram, order, threads),
        (Symmetric::Dense { rows, values }, None) => of_symmetric(*rows, values, order, threads),
        (_, Some(a)) => {
            // Sigma A is the transpose of A Sigma, with the same traces.
            let similar = between_roots(sigma, a).or_else(|| between_roots(a, sigma));
            match (similar, sigma.dense_view(), a.dense_view()) {
                (Some(similar), ..) => of_symmetric(a.rows(), similar.values(), order, threads),
                (_, Some(sigma), _) => of_product(a, sigma, order, threads),
                (.., Some(a)) => of_product(sigma, a, order, threads),
                _ => by_columns(form, order, threads),
            }
        }
    };
    traces.truncate(order);
    traces
}

/// `R M R`, which is symmetric and has the traces of `R^2 M`. `None` unless `matrix` is a dense `M`
/// and `weights` a diagonal `R^2`.
fn between_roots(matrix: &Symmetric, weights: &Symmetric) -> Option<Dense> {
    let (matrix, roots) = (matrix.dense_view()?, weights.diagonal_roots()?);
    let rows = roots.len();
    let mut similar = Dense::from_fn(rows, rows, |i, j| roots[i] * roots[j] * matrix[(i, j)]);
    // Without the rounding of the roots, a mean that cancels to 0 stays 0.
    (0..rows).for_each(|j| similar.col_mut(j)[j] = weights.at(j, j) * matrix[(j, j)]);
    Some(similar)
}

fn of_product(left: &Symmetric, right: MatRef<f64>, order: usize, threads: usize) -> Vec<f64> {
    let b = left.times_view(right, threads);
    of_square(b.rows(), b.values(), order, threads)
}

/// From the dense matrix of its smaller side, unless products with its factor are quicker.
fn of_gram(form: &MatrixForm, gram: &Gram, order: usize, threads: usize) -> Vec<f64> {
    if cost::by_columns(form, order) < cost::by_forming(form, gram, order) {
        return by_columns(form, order, threads);
    }
    let formed = match form.sigma.on_smaller_side(form.a.as_ref(), None, threads) {
        Some(formed) => formed.map(|(square, _)| (square, None)),
        None => (form.sigma.to_dense(threads)).map(|sigma| (sigma, form.a.as_ref())),
    };
    let Ok((mut square, a)) = formed else {
        return by_columns(form, order, threads);
    };
    match (a, form.a_roots()) {
        (None, _) => {}
        (_, Some(roots)) => square.scale_both_ways(&roots),
        (Some(a), None) => return of_product(a, square.view(), order, threads),
    }
    of_symmetric(square.rows(), square.values(), order, threads)
}

/// `tr B^(r+s) = sum_j (B'^r e_j) . (B^s e_j)`, from products with a few columns at a time.
fn by_columns(form: &MatrixForm, order: usize, threads: usize) -> Vec<f64> {
    const WIDTH: usize = 32;
    let (rows, roots) = (form.sigma.rows(), form.a_roots());
    let is_symmetric = form.a.is_none() || roots.is_some();
    let weighted = |mut block: Dense| {
        roots.iter().for_each(|roots| block.scale_rows(roots));
        block
    };
    let shares = parallel::map(rows.div_ceil(WIDTH), 1, threads, |k| {
        let (first, width) = (k * WIDTH, WIDTH.min(rows - k * WIDTH));
        let mut right = Dense::from_fn(rows, width, |i, j| f64::from(u8::from(i == first + j)));
        let mut left = right.clone();
        let mut traces = Vec::new();
        while traces.len() < order {
            right = match is_symmetric {
                true => weighted(form.sigma.times(&weighted(right), 1)),
                false => form.times_a(form.sigma.times(&right, 1)),
            };
            traces.push(dot(left.values(), right.values()));
            left = match is_symmetric {
                true => right.clone(),
                false => form.sigma.times(&form.times_a(left), 1),
            };
            traces.push(dot(left.values(), right.values()));
        }
        traces
    });
    add_up(&shares, order)
}

/// The first `count` sums over the shares.
fn add_up(shares: &[impl AsRef<[f64]>], count: usize) -> Vec<f64> {
    let sum = |k: usize| shares.iter().map(|share| share.as_ref()[k]).sum();
    (0..count).map(sum).collect()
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
    // The last panels are the longest, so they are handed out first.
    let panels = rows.div_ceil(PANEL);
    let increments = |k: usize| panel_increments(rows, b, (panels - 1 - k) * PANEL);
    let later = add_up(&parallel::map(panels, 1, threads, increments), 3);
    [vec![trace(rows, b)], later].concat()
}

/// How much `tr B^2, tr B^3, tr B^4` grow when the leading block `L` of `B`, with `first` rows,
/// gains a panel and becomes `[L U; U' C]`:
///
/// ```text
/// |C|^2 + 2 |U|^2
/// C.C^2 + 3 U.(LU + UC)
/// |C^2|^2 + 2 |U'U|^2 + 4 (|LU|^2 + LU.UC + |UC|^2)
/// ```
///
/// `LU + UC` is the panel's part of one triangle of the square, but with its sums cut off at the
/// panel. That takes two thirds of the work of the whole triangle, and only a panel of memory.
fn panel_increments(rows: usize, b: &[f64], first: usize) -> [f64; 3] {
    let whole = square_view(rows, b);
    let width = PANEL.min(rows - first);
    // Working with U' and not U lets faer stream L from where it lies, without packing it.
    let panel = Dense::from_fn(width, first, |i, j| b[j * rows + first + i]);
    let corner = Dense::from_fn(width, width, |i, j| whole[(first + i, first + j)]);
    let times = |left: &Dense, right: MatRef<f64>| product(left.view(), right, 1);
    let by_leading = times(&panel, whole.submatrix(0, 0, first, first));
    let by_corner = times(&corner, panel.view());
    let gram = times(&panel, whole.submatrix(0, first, first, width));
    let square = times(&corner, corner.view());
    let inner = |left: &Dense, right: &Dense| dot(left.values(), right.values());
    let norm = |matrix: &Dense| inner(matrix, matrix);
    [
        norm(&corner) + 2.0 * norm(&panel),
        inner(&corner, &square) + 3.0 * (inner(&panel, &by_leading) + inner(&panel, &by_corner)),
        norm(&square)
            + 2.0 * norm(&gram)
            + 4.0 * (norm(&by_leading) + inner(&by_leading, &by_corner) + norm(&by_corner)),
    ]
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
    add_up(&shares, order)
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
