//! A correlation matrix, of which only the entries that are not 0 take memory.

use faer::Mat;

use crate::error::{Error, Result};
use crate::matrix::storage::dense::poll_column;
use crate::runtime::{memory, poll};

/// How far rounding may take an entry from 1, or beyond [-1, 1].
const SLACK: f64 = 1e-6;

/// A correlation this small is 0, rounded. It changes a probability by about its square.
pub(crate) const ZERO: f64 = 1e-12;

/// A symmetric matrix with unit diagonal. A missing entry is NaN.
#[derive(Clone, Debug)]
pub struct Correlation {
    labels: Vec<String>,
    /// Whether each diagonal entry is missing, which marks a variable that does not vary.
    is_blank: Vec<bool>,
    /// Compressed columns, without the diagonal.
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

impl Correlation {
    /// From a symmetric matrix, where `column(j)` gives ascending rows with their values, and may
    /// leave zeros out.
    pub fn new<Column: Iterator<Item = (usize, f64)>>(
        labels: Vec<String>,
        column: impl Fn(usize) -> Column,
    ) -> Result<Self> {
        let size = labels.len();
        let refusal = |rule: &str, i: usize, j: usize, value: f64, hint: &str| {
            let (row, column) = (&labels[i], &labels[j]);
            Err(Error::Invalid(format!(
                "`corr` must {rule}, but entry [{row}, {column}] is {value}{hint}."
            )))
        };
        let (mut is_blank, mut count) = (memory::with_capacity(size), 0);
        for j in 0..size {
            poll_column(j);
            let diagonal = column(j).find(|&(i, _)| i == j).map_or(0.0, |(_, r)| r);
            if (diagonal - 1.0).abs() > SLACK {
                let hint = if diagonal == 0.0 {
                    "; if the diagonal was left out, set it to 1"
                } else {
                    "; for a covariance matrix, use `cov2cor()`"
                };
                return refusal("have a unit diagonal", j, j, diagonal, hint);
            }
            is_blank.push(diagonal.is_nan());
            count += column(j).filter(|&(i, r)| i != j && r != 0.0).count();
        }
        let (mut rows, mut values) = (memory::with_capacity(count), memory::with_capacity(count));
        let mut starts = memory::filled(size + 1, 0);
        for j in 0..size {
            poll_column(j);
            for (i, r) in column(j).filter(|&(i, r)| i != j && r != 0.0) {
                if r.abs() > 1.0 + SLACK {
                    return refusal("lie between -1 and 1", i.min(j), i.max(j), r, "");
                }
                rows.push(i as u32);
                values.push(r.clamp(-1.0, 1.0));
            }
            starts[j + 1] = rows.len();
        }
        Ok(Self {
            labels,
            is_blank,
            starts,
            rows,
            values,
        })
    }

    pub fn size(&self) -> usize {
        self.labels.len()
    }

    pub(super) fn is_blank(&self, i: usize) -> bool {
        self.is_blank[i]
    }

    pub(crate) fn label(&self, i: usize) -> &str {
        &self.labels[i]
    }

    /// From above the diagonal, in case the last bits differ below it.
    pub(crate) fn get(&self, i: usize, j: usize) -> f64 {
        if i == j {
            return 1.0;
        }
        let (row, column) = (i.min(j), i.max(j));
        let start = self.starts[column];
        let rows = &self.rows[start..self.starts[column + 1]];
        // Most columns have no gaps.
        let guess = row.wrapping_sub(rows.first().map_or(0, |&first| first as usize));
        let place = match rows.get(guess) {
            Some(&found) if found as usize == row => Ok(guess),
            _ => rows.binary_search(&(row as u32)),
        };
        place.map_or(0.0, |place| self.values[start + place])
    }

    /// The other variables whose correlation with variable `j` is not 0, in order, and those values.
    pub(crate) fn column(&self, j: usize) -> impl DoubleEndedIterator<Item = (usize, f64)> + '_ {
        (self.starts[j]..self.starts[j + 1]).map(|k| (self.rows[k] as usize, self.values[k]))
    }

    pub(super) fn dense(&self, members: &[usize]) -> Mat<f64> {
        Mat::from_fn(members.len(), members.len(), |i, j| {
            self.get(members[i], members[j])
        })
    }

    /// The sets of `members` that correlations connect, each ascending.
    pub(crate) fn components(&self, members: &[usize]) -> Vec<Vec<usize>> {
        let mut waiting = memory::filled(self.size(), false);
        members.iter().for_each(|&i| waiting[i] = true);
        let mut components = vec![];
        for &start in members {
            if !std::mem::take(&mut waiting[start]) {
                continue;
            }
            let (mut component, mut visited) = (vec![start], 0);
            while let Some(&i) = component.get(visited) {
                poll();
                for (j, r) in self.column(i) {
                    if r.abs() > ZERO && std::mem::take(&mut waiting[j]) {
                        component.push(j);
                    }
                }
                visited += 1;
            }
            component.sort_unstable();
            components.push(component);
        }
        components
    }

    /// Checks that no correlation is missing between ascending `members` at most `reach` places
    /// apart.
    pub(crate) fn check_complete(&self, members: &[usize], reach: usize) -> Result<()> {
        for (place, &j) in members.iter().enumerate() {
            poll();
            let earlier = &members[place.saturating_sub(reach)..place];
            let is_gap = |&(i, r): &(usize, f64)| r.is_nan() && earlier.binary_search(&i).is_ok();
            if let Some((i, _)) = self.column(j).rfind(is_gap) {
                return Err(Error::Invalid(format!(
                    "`corr` has no value for markers {} and {}. Fill it in, or leave one of them out.",
                    self.labels[i], self.labels[j]
                )));
            }
        }
        Ok(())
    }
}
