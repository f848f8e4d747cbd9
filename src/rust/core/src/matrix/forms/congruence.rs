//! `L'AL` for a root `L`, and how much of it is rounding.

use faer::MatRef;

use super::centre::precise_product;
use super::root::{product_rounding, Root};
use super::staircase::Staircase;
use crate::error::Result;
use crate::form::{Layout, Rounding};
use crate::matrix::storage::dense::{
    dot, for_lower_triangle, largest_size, poll_column, product, Dense,
};
use crate::matrix::storage::symmetric::Symmetric;
use crate::runtime::{memory, poll};
use crate::simd::{dispatch, Lanes, Simd, WithSimd};

/// A symmetric matrix by columns, of which only the lower triangle counts.
pub(crate) struct Congruent<'a> {
    pub rows: usize,
    values: Values<'a>,
}

enum Values<'a> {
    Borrowed(&'a [f64]),
    Owned(Dense),
}

impl<'a> Congruent<'a> {
    /// `L'AL`, and the parts of its rounding that do not involve the mean. `None` is the identity.
    pub(crate) fn new(
        root: &Root,
        a: Option<&'a Symmetric<'a>>,
        threads: usize,
    ) -> Result<(Self, Rounding)> {
        let (rows, units) = (root.units.len(), &root.units);
        let norm = norm_in_units(a, units);
        let mut rounding = Rounding {
            matrix: norm * root.error.max(product_rounding(rows)),
            dropped: root.lost(),
            root_relative: root.relative_error(),
            ..Rounding::none(Layout::Polynomial)
        };
        let square = match (&root.factor, a) {
            (None, None) => {
                Dense::from_fn(rows, rows, |i, j| f64::from(i == j) * units[j] * units[j])
            }
            (None, Some(a))
                if a.dense_view().is_some() && units.iter().all(|&unit| unit == 1.0) =>
            {
                return Ok((Self::borrowing(a), rounding));
            }
            (None, Some(a)) => {
                let mut scaled = a.to_dense(threads)?;
                scaled.scale_both_ways(units);
                scaled
            }
            (Some(factor), _) => {
                let stairs = Staircase::new(factor);
                let image = a.map(|a| mended(stairs.image(a, threads), a, norm, factor, units));
                let image = image.as_ref().unwrap_or(factor);
                rounding.root_coupling = root.error.sqrt() * norm_of_scaled(image, units);
                stairs.lower_product(image, threads)
            }
        };
        Ok((Self::of(square), rounding))
    }

    pub(crate) fn of(matrix: Dense) -> Self {
        Self {
            rows: matrix.rows(),
            values: Values::Owned(matrix),
        }
    }

    /// A matrix that is there already.
    pub(crate) fn borrowing(matrix: &'a Symmetric) -> Self {
        Self {
            rows: matrix.rows(),
            values: Values::Borrowed(matrix.values()),
        }
    }

    /// With both triangles.
    pub(crate) fn into_symmetric(self) -> Symmetric<'static> {
        let (rows, mut values) = match self.values {
            Values::Borrowed(values) => (self.rows, memory::collect(values.iter().copied())),
            Values::Owned(matrix) => (self.rows, matrix.into_values()),
        };
        for_lower_triangle(rows, |i, j| values[i * rows + j] = values[j * rows + i]);
        let values = values.into();
        Symmetric::Dense { rows, values }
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

/// Mends `image`, which is `A factor`; `norm` is that of A in these units. A long column that A nearly
/// annuls, such as a large common variance's, has left an error in proportion to its squared length.
/// Those few are multiplied again in twice the precision.
fn mended(mut image: Dense, a: &Symmetric, norm: f64, factor: &Dense, units: &[f64]) -> Dense {
    // A cancellation of less than four bits is not worth the slower product. The stated error is the
    // same either way.
    const CANCELLING: f64 = 16.0;
    let net = largest_size((0..factor.columns()).map(|j| dot(factor.col(j), image.col(j))));
    for j in 0..factor.columns() {
        let square: f64 = (factor.col(j).iter().zip(units))
            .map(|(x, unit)| (x / unit).powi(2))
            .sum();
        if norm * square > CANCELLING * net.max(norm) && !a.is_gram() {
            poll();
            let precise = precise_product(Some(a), factor.col(j)).0;
            (image.col_mut(j).iter_mut().zip(precise)).for_each(|(slot, sum)| *slot = sum.high);
        }
    }
    image
}

/// The norm of `diag(units) matrix` from below, by one step of the power method from its longest
/// column.
fn norm_of_scaled(matrix: &Dense, units: &[f64]) -> f64 {
    let length = |j: usize| length_in_units(matrix.col(j), units);
    let longest = (0..matrix.columns())
        .map(|j| (length(j), j))
        .max_by(|x, y| x.0.total_cmp(&y.0));
    longest
        .filter(|longest| longest.0 > 0.0)
        .map_or(0.0, |(length, j)| {
            let start = Dense::from_fn(units.len(), 1, |i, _| {
                matrix.col(j)[i] * units[i] / length * units[i]
            });
            let image = product(matrix.view().transpose(), start.view(), 1);
            dot(image.values(), image.values()).sqrt()
        })
}

/// `|diag(units) vector|`.
pub(crate) fn length_in_units(vector: &[f64], units: &[f64]) -> f64 {
    let scaled = vector.iter().zip(units).map(|(x, unit)| x * unit);
    scaled.fold(0.0, |sum, x| sum + x * x).sqrt()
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
