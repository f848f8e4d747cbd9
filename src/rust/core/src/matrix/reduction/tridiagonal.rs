//! Eigenvalues of a symmetric matrix, and one vector's share in each, without any eigenvector.

use super::sweeps::{sweep_squares, sweep_with_axis};
use crate::error::{Error, Result};
use crate::form::power_of_two_near;
use crate::matrix::storage::dense::largest_size;
use crate::runtime::{memory, poll};

#[derive(Clone, Debug, Default)]
pub(crate) struct Tridiagonal {
    pub diagonal: Vec<f64>,
    /// One shorter than the diagonal.
    pub beside: Vec<f64>,
}

/// An eigenvalue, and the squared length of a vector's projection on its eigenvector.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Component {
    pub value: f64,
    pub share: f64,
}

impl Tridiagonal {
    /// What a matrix reduces to if an entry is not finite.
    pub(super) fn undefined(rows: usize) -> Self {
        Self {
            diagonal: memory::filled(rows, f64::NAN),
            beside: memory::filled(rows - 1, f64::NAN),
        }
    }

    /// The QR iteration with Wilkinson's shift. The rotations are applied to the first
    /// axis only, of squared length `total`, which is the method of Golub and Welsch.
    pub(crate) fn components(mut self, total: Option<f64>) -> Result<Vec<Component>> {
        let size = largest_size(self.diagonal.iter().chain(&self.beside).copied());
        if !size.is_finite() {
            return Err(not_converged());
        }
        let unit = power_of_two_near(size);
        (self.diagonal.iter_mut().chain(&mut self.beside)).for_each(|entry| *entry /= unit);
        if total.is_none() {
            self.beside.iter_mut().for_each(|entry| *entry *= *entry);
        }
        let rows = self.diagonal.len();
        let mut axis = memory::collect((0..rows).map(|i| f64::from(u8::from(i == 0))));
        let (mut last, mut sweeps_left) = (rows.saturating_sub(1), 30 * rows);
        // The block in hand starts at `first`. It is searched for a split only when a sweep has left
        // a square small enough to be one: no diagonal entry exceeds 6 in these units.
        let (mut first, mut least) = (last, 0.0);
        while last > 0 {
            let is_split = |k: &usize| {
                let neighbours = self.diagonal[*k].abs() + self.diagonal[k + 1].abs();
                let (entry, limit) = (self.beside[*k], 0.5 * f64::EPSILON * (neighbours + 1e-4));
                total.map_or(entry, |_| entry * entry) <= limit * limit
            };
            if is_split(&(last - 1)) {
                last -= 1;
                continue;
            }
            if first >= last || least <= (6.0 * f64::EPSILON).powi(2) {
                first = (0..last).rev().find(is_split).map_or(0, |k| k + 1);
            }
            if sweeps_left % 64 == 63 {
                poll();
            }
            sweeps_left = sweeps_left.checked_sub(1).ok_or_else(not_converged)?;
            let (diagonal, beside) = (
                &mut self.diagonal[first..=last],
                &mut self.beside[first..last],
            );
            least = match total {
                Some(_) => sweep_with_axis(diagonal, beside, &mut axis[first..=last]),
                None => sweep_squares(diagonal, beside),
            };
        }
        let pairs = self.diagonal.iter().zip(axis);
        let mut components = memory::collect(pairs.map(|(value, projection)| Component {
            value: value * unit,
            share: total.unwrap_or(0.0) * projection * projection,
        }));
        components.sort_unstable_by(|a, b| b.value.total_cmp(&a.value));
        Ok(components)
    }
}

pub(crate) fn not_converged() -> Error {
    Error::Invalid(
        "the eigenvalues of `Sigma` and `A` could not be found; check that every entry is finite."
            .into(),
    )
}
