//! No covariance can exceed the product of its two standard deviations.

use super::dense::{largest_size, poll_column};
use super::symmetric::Symmetric;
use super::triangle::survey;
use crate::error::{Error, Result};
use crate::runtime::memory;

/// With pairwise deletion the variances come from other people than the covariance does. If a
/// share `m` of calls is missing, a correlation can so reach `1 / (1 - m)`.
const MOST_CORRELATION: f64 = 1.5;

impl Symmetric<'_> {
    /// Refuses a covariance matrix with an entry that neither rounding nor pairwise deletion can
    /// explain. `scaling` holds the factors that turn it into a correlation matrix.
    pub(crate) fn require_possible_entries(&self, scaling: &[f64]) -> Result<()> {
        self.require_possible_given(self.largest_scaled(scaling), scaling)
    }

    /// The same, given the largest size of an entry in the correlation matrix.
    pub(crate) fn require_possible_given(&self, largest: f64, scaling: &[f64]) -> Result<()> {
        if largest <= MOST_CORRELATION {
            return Ok(());
        }
        let (variances, unit) = (self.diagonal(), self.decimal_unit().unwrap_or(0.0));
        let widened =
            |(factor, variance): (&f64, &f64)| factor.min((variance.abs() + unit).powf(-0.5));
        let scaling = memory::collect(scaling.iter().zip(&variances).map(widened));
        let (mut worst, mut place) = (MOST_CORRELATION, None);
        self.for_upper_entries(|i, j, entry| {
            let size = (entry * scaling[i] * scaling[j]).abs();
            if size > worst {
                (worst, place) = (size, Some((i, j, entry)));
            }
        });
        place.map_or(Ok(()), |(i, j, entry)| {
            Err(impossible((i, j), entry, (variances[i], variances[j])))
        })
    }

    /// The place to which every entry was rounded, if that is the second to the sixth decimal.
    pub(crate) fn decimal_unit(&self) -> Option<f64> {
        let is_whole = |x: f64| (x - x.round()).abs() <= 1e-7;
        let fits = |per_unit: &f64| self.values().iter().all(|x| is_whole(x * per_unit));
        // Entries that are all tiny have not been rounded to 0.
        let is_seen = |per_unit: &f64| self.largest_entry() * per_unit >= 0.5;
        let per_unit = [1e2, 1e3, 1e4, 1e5, 1e6]
            .into_iter()
            .find(|x| fits(x) && is_seen(x));
        per_unit.map(f64::recip)
    }

    fn largest_scaled(&self, scaling: &[f64]) -> f64 {
        if let Self::Dense { values, .. } = self {
            return survey(values, scaling, scaling).largest;
        }
        let mut largest = 0.0;
        self.for_upper_entries(|i, j, entry| {
            largest = largest_size([largest, entry * scaling[i] * scaling[j]].into_iter());
        });
        largest
    }

    fn for_upper_entries(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for j in 0..self.rows() {
            poll_column(j);
            let visit = |(i, entry)| visit(i, j, entry);
            match self {
                Self::Dense { rows, values } => values[j * rows..][..j]
                    .iter()
                    .copied()
                    .enumerate()
                    .for_each(visit),
                Self::Sparse(sparse) => sparse
                    .entries(j)
                    .take_while(|&(i, _)| i < j)
                    .for_each(visit),
                Self::Gram(_) => {}
            }
        }
    }
}

fn impossible((i, j): (usize, usize), entry: f64, variances: (f64, f64)) -> Error {
    let advice = if variances.0.min(variances.1) <= 0.0 {
        "If it holds correlations without their diagonal, set `diag(Sigma) <- 1`."
    } else {
        "Check that `diag(Sigma)` holds the variances, in the units of the other entries."
    };
    let (row, column) = (i + 1, j + 1);
    Error::Invalid(format!(
        "`Sigma` must be positive semi-definite, but its entry [{row}, {column}] is {entry:.3e}, \
         which is impossible with variances of {:.3e} and {:.3e}. {advice} \
         See ?\"quadtail-matrices\".",
        variances.0, variances.1
    ))
}
