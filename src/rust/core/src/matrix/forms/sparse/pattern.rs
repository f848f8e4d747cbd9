//! One symmetric pattern for the entries of two matrices.

use crate::matrix::storage::dense::poll_column;
use crate::matrix::storage::sparse::Sparse;
use crate::matrix::storage::symmetric::Symmetric;
use crate::runtime::memory;

/// The first matrix, with stored zeros where only the second has an entry. `None` if that makes more
/// than `most` entries.
pub(super) fn on_shared_pattern<'a>(
    first: &'a Symmetric,
    second: Option<&Symmetric>,
    most: f64,
) -> Option<Sparse<'a>> {
    if is_crowded(first, most) || second.is_some_and(|second| is_crowded(second, most)) {
        return None;
    }
    match first {
        Symmetric::Sparse(own) if is_shared(own, first, second) => Some(own.borrowed()),
        _ => united(first, second, most),
    }
}

/// Whether it has more than `most` entries. A dense matrix shows that in a few of its columns.
fn is_crowded(matrix: &Symmetric, most: f64) -> bool {
    let rows = matrix.rows();
    let count = |j: usize| matrix.column(j).filter(|&(_, x)| x != 0.0).count() as f64;
    match matrix {
        Symmetric::Sparse(of) => of.values.iter().filter(|&&x| x != 0.0).count() as f64 > most,
        _ => (0..16).all(|k| count(k * rows / 16) > most / rows as f64),
    }
}

/// An entry whose mirror image is 0 is rounding, and the pattern must be symmetric.
#[inline]
fn is_kept(matrix: &Symmetric, j: usize, (i, entry): (usize, f64)) -> bool {
    entry != 0.0 && (i == j || matrix.at(j, i) != 0.0)
}

/// Whether the first matrix's `own` storage serves as it is, which spares a long series its copy.
fn is_shared(own: &Sparse, first: &Symmetric, second: Option<&Symmetric>) -> bool {
    let has_room = |j: usize, second: &Symmetric| {
        (second.column(j)).all(|(i, entry)| entry == 0.0 || own.at(i, j) != 0.0)
    };
    (0..own.rows()).all(|j| {
        poll_column(j);
        own.entries(j).all(|entry| is_kept(first, j, entry))
            && second.is_none_or(|second| has_room(j, second))
    })
}

fn united(first: &Symmetric, second: Option<&Symmetric>, most: f64) -> Option<Sparse<'static>> {
    let (mut column, mut count) = (Vec::new(), 0.0);
    let pattern = Sparse::from_columns(first.rows(), first.rows(), |j, store| {
        if count > most {
            return;
        }
        for matrix in [first].into_iter().chain(second) {
            let kept = matrix.column(j).filter(|&entry| is_kept(matrix, j, entry));
            kept.for_each(|(i, _)| memory::push(&mut column, i));
        }
        column.sort_unstable();
        column.dedup();
        count += column.len() as f64;
        column.drain(..).for_each(|i| store(i, first.at(i, j)));
    });
    pattern.ok().filter(|_| count <= most)
}
