//! `L'AL` for a root `L`, and how much of it is rounding.

use faer::MatRef;

use super::centre::precise_product;
use super::root::Root;
use crate::error::Result;
use crate::matrix::storage::dense::{
    add_product, dot, largest_size, poll_column, product, Dense, TILE_COLUMNS,
};
use crate::matrix::storage::symmetric::Symmetric;
use crate::runtime::{parallel, poll};
use crate::simd::{dispatch, Lanes, Simd, WithSimd};

/// A symmetric matrix by columns, of which only the lower triangle counts.
pub(crate) struct Congruent<'a> {
    pub rows: usize,
    values: Values<'a>,
    /// The norm of its error.
    pub error: f64,
}

enum Values<'a> {
    Borrowed(&'a [f64]),
    Owned(Dense),
}

impl<'a> Congruent<'a> {
    /// `None` is the identity.
    pub(crate) fn new(root: &Root, a: Option<&'a Symmetric<'a>>, threads: usize) -> Result<Self> {
        let norm = norm_in_units(a, &root.units);
        let error = norm * (root.error + product_rounding(root.units.len()));
        let Some(factor) = &root.factor else {
            let (rows, units) = (root.units.len(), &root.units);
            let Some(a) = a else {
                let entry = |i, j: usize| if i == j { units[j] * units[j] } else { 0.0 };
                return Ok(Self::of(Dense::from_fn(rows, rows, entry), error));
            };
            if a.dense_view().is_some() && units.iter().all(|&unit| unit == 1.0) {
                return Ok(Self {
                    rows,
                    values: Values::Borrowed(a.values()),
                    error,
                });
            }
            let mut scaled = a.to_dense(threads)?;
            for (j, own) in units.iter().enumerate() {
                (scaled.col_mut(j).iter_mut().zip(units)).for_each(|(x, unit)| *x *= unit * own);
            }
            return Ok(Self::of(scaled, error));
        };
        let pulled = a.map(|a| careful_product(a, norm, factor, &root.units, threads));
        let square = lower_product(
            factor.view(),
            pulled.as_ref().unwrap_or(factor).view(),
            threads,
        );
        Ok(Self::of(square, error))
    }

    pub(crate) fn of(matrix: Dense, error: f64) -> Self {
        Self {
            rows: matrix.rows(),
            values: Values::Owned(matrix),
            error,
        }
    }

    pub(crate) fn values(&self) -> &[f64] {
        match &self.values {
            Values::Borrowed(values) => values,
            Values::Owned(matrix) => matrix.values(),
        }
    }

    pub(crate) fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(self.values(), self.rows, self.rows)
    }

    /// Column `j` from the diagonal down.
    pub(crate) fn lower(&self, j: usize) -> &[f64] {
        &self.values()[j * self.rows..][j..self.rows]
    }
}

/// `L'vector`.
pub(crate) fn transposed_times(root: &Root, vector: &Dense) -> Dense {
    let Some(factor) = &root.factor else {
        let mut scaled = vector.clone();
        scaled.scale_rows(&root.units);
        return scaled;
    };
    product(factor.view().transpose(), vector.view(), 1)
}

/// The lower triangle of `left' right`, and a little more.
fn lower_product(left: MatRef<f64>, right: MatRef<f64>, threads: usize) -> Dense {
    const WIDTH: usize = TILE_COLUMNS / 2;
    let rows = left.ncols();
    let mut result = Dense::zeros(rows, rows);
    let panels = result
        .values_mut()
        .chunks_mut(WIDTH * rows.max(1))
        .enumerate();
    parallel::for_each(panels, threads, |(k, panel)| {
        let (first, width) = (k * WIDTH, panel.len() / rows);
        let panel = faer::MatMut::from_column_major_slice_mut(panel, rows, width);
        let (target, left) = (
            panel.subrows_mut(first, rows - first),
            left.subcols(first, rows - first),
        );
        add_product(
            target,
            left.transpose(),
            right.subcols(first, width),
            1.0,
            1,
        );
    });
    result
}

/// `A factor`, where `norm` is that of A in these units. A long column that A nearly annuls, such as
/// a large common variance's, would leave an error in proportion to its squared length. Those few
/// are multiplied again in twice the precision.
fn careful_product(
    a: &Symmetric,
    norm: f64,
    factor: &Dense,
    units: &[f64],
    threads: usize,
) -> Dense {
    const CANCELLING: f64 = 16.0;
    let mut pulled = a.times(factor, threads);
    let net = largest_size((0..factor.columns()).map(|j| dot(factor.col(j), pulled.col(j))));
    for j in 0..factor.columns() {
        let square: f64 = (factor.col(j).iter().zip(units))
            .map(|(x, unit)| (x / unit).powi(2))
            .sum();
        if norm * square > CANCELLING * net.max(norm) && !a.is_gram() {
            poll();
            let precise = precise_product(Some(a), factor.col(j)).0;
            (pulled.col_mut(j).iter_mut().zip(precise)).for_each(|(slot, sum)| *slot = sum.high);
        }
    }
    pulled
}

/// The error of `L'AL` over [`norm_in_units`], apart from that of the root.
pub(crate) fn product_rounding(rows: usize) -> f64 {
    2.0 * f64::EPSILON * (rows as f64).powf(0.25)
}

/// A bound on the norm of `U A U` with `U = diag(units)`. The terms of `L'AL` are about as large,
/// however much they cancel.
pub(crate) fn norm_in_units(a: Option<&Symmetric>, units: &[f64]) -> f64 {
    let Some(a) = a else {
        return largest_size(units.iter().copied()).powi(2);
    };
    if a.is_gram() {
        // It is not formed, and its trace bounds its norm.
        let gross = a.gross_diagonal().into_iter().zip(units);
        return gross.map(|(gross, unit)| gross * unit * unit).sum();
    }
    let columns = (0..a.rows()).map(|j| {
        poll_column(j);
        let (sum, squares) = match a {
            Symmetric::Sparse(a) => (a.entries(j).map(|(i, entry)| (entry * units[i]).abs()))
                .fold((0.0, 0.0), |(sum, squares), x| (sum + x, squares + x * x)),
            _ => dispatch(ColumnSizes(
                &a.values()[j * units.len()..][..units.len()],
                units,
            )),
        };
        (sum * units[j], squares * units[j] * units[j])
    });
    let (widest, squares) = columns.fold((0f64, 0.0), |all, one| (all.0.max(one.0), all.1 + one.1));
    // Each of the two bounds the norm.
    widest.min(f64::sqrt(squares))
}

/// The sum of `|entry * unit|`, and of its square.
struct ColumnSizes<'a>(&'a [f64], &'a [f64]);

impl WithSimd for ColumnSizes<'_> {
    type Output = (f64, f64);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> (f64, f64) {
        let (mut sum, mut squares) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 0.0));
        let width = Lanes::<S>::WIDTH;
        for (entries, units) in self.0.chunks(width).zip(self.1.chunks(width)) {
            let size = (Lanes::load_padded(simd, entries) * Lanes::load_padded(simd, units)).abs();
            (sum, squares) = (sum + size, size.mul_add(size, squares));
        }
        (sum.sum(), squares.sum())
    }
}
