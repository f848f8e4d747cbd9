//! Eigenvalues of a symmetric matrix, and one vector's share in each.

use super::sweeps::{sweep_squares, sweep_with_rotations};
use crate::error::{Argument, Failure, Fault, Result};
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
#[derive(Clone, Copy, Debug, Default)]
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

    /// Adds the rows of another matrix, with no link to these.
    pub(super) fn append(&mut self, other: &Self) {
        let is_joint = !self.diagonal.is_empty() && !other.diagonal.is_empty();
        memory::grow(&mut self.diagonal, other.diagonal.len());
        memory::grow(&mut self.beside, other.diagonal.len());
        self.diagonal.extend(&other.diagonal);
        self.beside
            .extend(is_joint.then_some(0.0).iter().chain(&other.beside));
    }

    /// In decreasing order. The rotations are applied to the first axis only, of squared length
    /// `total`, which is the method of Golub and Welsch.
    pub(crate) fn components(mut self, total: Option<f64>) -> Result<Vec<Component>> {
        let rows = self.diagonal.len();
        let mut axis = memory::collect((0..rows).map(|i| f64::from(u8::from(i == 0))));
        self.diagonalise(total.is_none(), |first, diagonal, beside| {
            if total.is_none() {
                return sweep_squares(diagonal, beside);
            }
            let (mut upper, axis) = (axis[first], &mut axis[first..]);
            let least = sweep_with_rotations(diagonal, beside, |k, cosine, sine| {
                let lower = axis[k + 1];
                (axis[k], upper) = (cosine * upper + sine * lower, cosine * lower - sine * upper);
            });
            axis[beside.len()] = upper;
            least
        })?;
        let pairs = self.diagonal.iter().zip(axis);
        let mut components = memory::collect(pairs.map(|(&value, projection)| Component {
            value,
            share: total.unwrap_or(0.0) * projection * projection,
        }));
        components.sort_unstable_by(|a, b| b.value.total_cmp(&a.value));
        Ok(components)
    }

    /// The QR iteration, which leaves the eigenvalues on the diagonal. `sweep(first, diagonal,
    /// beside)` takes one step on the block that starts at row `first`, whose off-diagonal entries
    /// are squared if `in_squares`, and gives the least of their new squares.
    pub(super) fn diagonalise(
        &mut self,
        in_squares: bool,
        mut sweep: impl FnMut(usize, &mut [f64], &mut [f64]) -> f64,
    ) -> Result<()> {
        let size = largest_size(self.diagonal.iter().chain(&self.beside).copied());
        if !size.is_finite() {
            return Err(not_converged());
        }
        let unit = power_of_two_near(size);
        (self.diagonal.iter_mut().chain(&mut self.beside)).for_each(|entry| *entry /= unit);
        if in_squares {
            self.beside.iter_mut().for_each(|entry| *entry *= *entry);
        }
        let rows = self.diagonal.len();
        let (mut last, mut sweeps_left) = (rows.saturating_sub(1), 30 * rows);
        // The matrix splits at `k` if `|b_k| <= eps (|a_k| + |a_(k+1)| + 1e-4) / 2`, for diagonal `a`
        // and off-diagonal `b`. In these units no `|a|` exceeds 6, so the block from `first` to
        // `last` is searched for a split only after a sweep has left some `|b|` below `6 eps`.
        let (mut first, mut least) = (last, 0.0);
        while last > 0 {
            let is_split = |k: &usize| {
                let neighbours = self.diagonal[*k].abs() + self.diagonal[k + 1].abs();
                let (entry, limit) = (self.beside[*k], 0.5 * f64::EPSILON * (neighbours + 1e-4));
                (if in_squares { entry } else { entry * entry }) <= limit * limit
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
            let diagonal = &mut self.diagonal[first..=last];
            least = sweep(first, diagonal, &mut self.beside[first..last]);
        }
        self.diagonal.iter_mut().for_each(|entry| *entry *= unit);
        Ok(())
    }
}

pub(crate) fn not_converged() -> Failure {
    Argument::Sigma.has(Fault::NoEigenvalues)
}
