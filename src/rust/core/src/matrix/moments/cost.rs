//! About how many nanoseconds each kind of work takes on one thread. Only the ratios matter.
//!
//! The figures choose a route, and never enter an error. To check them, divide the CPU time of a
//! call by its cost. On a busy virtual machine, that gave 1.5 to 1.7 for the exact method
//! at 1,000 and 2,000 rows, 2.1 to 2.8 for four dense traces, 1.4 for a dense sketch at 2,500 rows,
//! and 1.3 for the traces and for a sketch of a band of 21 entries at 20,000 rows.

use crate::matrix::forms::form::MatrixForm;
use crate::matrix::storage::dense::MAX_DENSE_ROWS;
use crate::matrix::storage::gram::{Factor, Gram};
use crate::matrix::storage::sparse::Sparse;
use crate::matrix::storage::symmetric::Symmetric;

/// A multiplication and addition in a large dense product, and in one with a narrow block.
pub(crate) const DENSE: f64 = 0.045;
pub(crate) const NARROW: f64 = 0.06;
/// The same in a sparse product with a block, and in one of two sparse matrices.
const SPARSE: f64 = 0.25;
const SCATTERED: f64 = 1.5;

/// The product with one column of a block.
fn of_product(matrix: &Symmetric) -> f64 {
    let rows = matrix.rows() as f64;
    let sparse = |entries: usize| SPARSE * entries as f64 + 3.0 * rows;
    match matrix {
        Symmetric::Dense { .. } => NARROW * rows * rows,
        Symmetric::Sparse(matrix) => sparse(matrix.values.len()),
        Symmetric::Gram(gram) => match &gram.factor {
            Factor::Dense(values) => 2.0 * NARROW * values.len() as f64,
            Factor::Sparse(factor) => {
                sparse(2 * factor.values.len() + gram.people())
                    + 2.0 * NARROW * rows * gram.loadings().nrows() as f64
            }
        },
    }
}

/// The product of `A Sigma` with one column of a block.
pub(crate) fn product(form: &MatrixForm) -> f64 {
    of_product(&form.sigma) + form.a.as_ref().map_or(0.0, of_product)
}

/// One triangle of the sum of each column's outer product with itself.
fn outer_products(matrix: &Sparse) -> f64 {
    let square = |j: usize| (matrix.entries(j).len() as f64).powi(2);
    0.5 * SCATTERED * (0..matrix.columns()).map(square).sum::<f64>()
}

/// The rows of the dense matrix that stands for a Gram matrix, and the cost of forming it.
fn forming(form: &MatrixForm, gram: &Gram) -> (f64, f64) {
    let (people, variants) = (gram.people() as f64, gram.rows() as f64);
    let rows = people.min(variants);
    let cost = match (&gram.factor, &form.a) {
        _ if rows > MAX_DENSE_ROWS as f64 => f64::INFINITY,
        (_, Some(a)) if people < variants && !a.is_diagonal() => rows * product(form),
        (Factor::Dense(_), _) => 0.5 * DENSE * rows * people * variants,
        (Factor::Sparse(factor), _) if people < variants => outer_products(factor),
        (Factor::Sparse(factor), _) => outer_products(gram.by_person(factor)),
    };
    (rows, cost + 6.0 * rows * rows)
}

fn is_symmetric(form: &MatrixForm) -> bool {
    form.a.is_none() || form.a_roots().is_some()
}

/// Traces of a dense matrix.
fn of_dense(form: &MatrixForm, rows: f64, order: usize) -> f64 {
    let is_dense = |a: &Symmetric| a.dense_view().is_some();
    let is_scaled_a = || form.a.as_ref().is_some_and(is_dense) && form.sigma.is_diagonal();
    if order <= 4 && (is_symmetric(form) || rows < form.sigma.rows() as f64 || is_scaled_a()) {
        return DENSE * rows.powi(3) / 3.0;
    }
    let times_a = form.a.as_ref().map_or(0.0, of_product);
    let times_a = times_a.min(DENSE * rows * rows);
    rows * times_a + (order.div_ceil(2) - 1) as f64 * DENSE * rows.powi(3) + 6.0 * rows * rows
}

pub(super) fn by_forming(form: &MatrixForm, gram: &Gram, order: usize) -> f64 {
    let (rows, cost) = forming(form, gram);
    cost + of_dense(form, rows, order)
}

pub(super) fn by_columns(form: &MatrixForm, order: usize) -> f64 {
    let walks = if is_symmetric(form) { 1.0 } else { 2.0 };
    walks * order.div_ceil(2) as f64 * form.sigma.rows() as f64 * product(form)
}

/// The first two or four traces.
pub(crate) fn traces(form: &MatrixForm, order: usize) -> f64 {
    let rows = form.sigma.rows() as f64;
    let is_entrywise = order <= 2 && form.a.as_ref().is_none_or(Symmetric::is_diagonal);
    match (&form.sigma, &form.a) {
        (Symmetric::Dense { .. }, _) if is_entrywise => 0.3 * rows * rows,
        (sigma, Some(Symmetric::Dense { .. })) if order <= 2 && sigma.is_diagonal() => {
            0.3 * rows * rows
        }
        (Symmetric::Gram(gram), _) if is_entrywise => match &gram.factor {
            Factor::Dense(values) => {
                0.5 * DENSE * values.len() as f64 * rows.min(gram.people() as f64)
            }
            Factor::Sparse(factor) => 2.0 * outer_products(gram.by_person(factor)),
        },
        (Symmetric::Gram(gram), _) => by_forming(form, gram, order).min(by_columns(form, order)),
        (Symmetric::Sparse(sigma), None | Some(Symmetric::Sparse(_))) => {
            // A column's entries multiply at each step, until it is full.
            let per_column = |matrix: &Symmetric| matrix.values().len() as f64 / rows;
            let growth = sigma.values.len() as f64 / rows * form.a.as_ref().map_or(1.0, per_column);
            let walks = if form.a.is_some() { 3.0 } else { 1.0 };
            let later = if order > 2 { growth.min(rows) } else { 0.0 };
            walks * rows * (2.0 * SCATTERED * growth * (1.0 + later) + 50.0)
        }
        _ => of_dense(form, rows, order),
    }
}

/// Three or four traces in single precision; infinite where that is not on offer.
pub(crate) fn rough_traces(form: &MatrixForm, order: usize) -> f64 {
    let is_diagonal = form.a.as_ref().is_none_or(Symmetric::is_diagonal);
    let (rows, before) = match (&form.sigma, &form.a) {
        (Symmetric::Dense { rows, .. }, _) if is_diagonal => (*rows as f64, 0.0),
        (Symmetric::Gram(gram), _) if is_diagonal => forming(form, gram),
        (sigma, Some(Symmetric::Dense { rows, .. })) if sigma.is_diagonal() => (*rows as f64, 0.0),
        _ => return f64::INFINITY,
    };
    before + (order - 2) as f64 * 0.5 * DENSE * rows.powi(3) / 6.0
}

/// The exact method; infinite if the matrices are too large for it.
pub(crate) fn exact(form: &MatrixForm) -> f64 {
    let (rows, forming) = match &form.sigma {
        _ if form.is_diagonal() => return 0.0,
        Symmetric::Gram(gram) => forming(form, gram),
        sigma if sigma.rows() > MAX_DENSE_ROWS => return f64::INFINITY,
        sigma => (sigma.rows() as f64, 0.0),
    };
    // A general A needs a root of Sigma, and two products that pass over its zeros.
    let is_direct =
        is_symmetric(form) || form.sigma.is_diagonal() || rows < form.sigma.rows() as f64;
    let products = if is_direct { 0.0 } else { 0.9 * DENSE };
    // A large matrix is reduced in two stages, mostly at the speed of products.
    let reduction = if rows < 1500.0 { 0.04 } else { 0.031 };
    let cubes = form.cubes_of_groups().unwrap_or(rows.powi(3));
    forming + reduction * cubes + products * rows.powi(3) + 6.0 * rows * rows
}
