//! Groups of rows that no entry links, such as blocks of LD or clusters, in any order.
//!
//! The eigenvalues of the matrix are those of its groups, so `k` equal groups take `1 / k^2` of the work.

use faer::MatRef;

use super::source::Source;
use crate::matrix::storage::dense::{poll_column, Dense};
use crate::runtime::memory;

/// A smaller matrix is reduced in microseconds as it is.
const FEWEST_ROWS: usize = 128;
/// The groups are copied, which is worth while if they leave less than this share of the work.
const MOST_SHARE: f64 = 0.5;

pub(crate) struct Groups {
    /// Group by group, and increasing within each.
    rows: Vec<usize>,
    /// Where each group begins in `rows`, and then their number.
    starts: Vec<usize>,
    /// The sum of the cubes of the groups' sizes.
    pub cubes: f64,
}

impl Groups {
    /// From the lower triangle. `None` if they would save little, which a matrix with few zeros shows
    /// in its first columns.
    pub(crate) fn of(matrix: MatRef<f64>) -> Option<Self> {
        let count = matrix.nrows();
        if count < FEWEST_ROWS {
            return None;
        }
        let (mut rows, mut starts) = (memory::with_capacity(count), vec![0]);
        let mut unreached = memory::collect(0..count);
        let (mut cubes, most) = (0.0, MOST_SHARE * (count as f64).powi(3));
        while !unreached.is_empty() {
            let start = rows.len();
            rows.push(unreached.remove(0));
            let cube = |rows: &[usize]| ((rows.len() - start) as f64).powi(3);
            let mut done = start;
            while let Some(&j) = rows.get(done) {
                poll_column(done);
                unreached.retain(|&i| {
                    let is_apart = matrix[(i.max(j), i.min(j))] == 0.0;
                    if !is_apart {
                        rows.push(i);
                    }
                    is_apart
                });
                if cubes + cube(&rows) > most {
                    return None;
                }
                done += 1;
            }
            cubes += cube(&rows);
            rows[start..].sort_unstable();
            memory::push(&mut starts, rows.len());
        }
        Some(Self {
            rows,
            starts,
            cubes,
        })
    }

    /// Calls `work` with each group's own part of `D matrix D`, where `D = diag(scaling)`.
    pub(super) fn for_each(
        &self,
        matrix: MatRef<f64>,
        scaling: Option<&[f64]>,
        mut work: impl FnMut(Source),
    ) {
        for ends in self.starts.windows(2) {
            let rows = &self.rows[ends[0]..ends[1]];
            let entry = |i: usize, j: usize| {
                if i < j {
                    0.0
                } else {
                    matrix[(rows[i], rows[j])]
                }
            };
            let part = Dense::from_fn(rows.len(), rows.len(), entry);
            let factors = scaling.map(|all| memory::collect(rows.iter().map(|&i| all[i])));
            Source::with(part.view(), factors.as_deref(), &mut work);
        }
    }
}
