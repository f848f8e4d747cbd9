//! Single passes over a dense symmetric matrix. They wait for memory, so they read one triangle.

use super::dense::poll_column;
use crate::simd::{dispatch, Lanes, Simd, WithSimd, MAX_WIDTH};

/// Columns that share one pass over the vectors.
const GROUP: usize = 4;

/// Writes `matrix * vector`. Both vectors must have `MAX_WIDTH` finite entries to spare.
pub(crate) fn times_vector(rows: usize, matrix: &[f64], vector: &[f64], result: &mut [f64]) {
    assert!(vector.len().min(result.len()) >= rows + MAX_WIDTH);
    result.fill(0.0);
    dispatch(Product {
        rows,
        matrix,
        vector,
        result,
    });
}

struct Product<'a> {
    rows: usize,
    matrix: &'a [f64],
    vector: &'a [f64],
    result: &'a mut [f64],
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let grouped = self.rows - self.rows % GROUP;
        for first in (0..grouped).step_by(GROUP) {
            poll_column(first + GROUP - 1);
            self.add_columns::<S, GROUP>(simd, first);
        }
        for j in grouped..self.rows {
            self.add_columns::<S, 1>(simd, j);
        }
    }
}

impl Product<'_> {
    /// Above the square block on the diagonal, each entry serves for its mirror image too.
    #[inline(always)]
    fn add_columns<S: Simd, const N: usize>(&mut self, simd: S, first: usize) {
        let (rows, width) = (self.rows, Lanes::<S>::WIDTH);
        let block = width.max(GROUP);
        let top = first - first % block;
        let columns: [&[f64]; N] =
            std::array::from_fn(|k| &self.matrix[(first + k) * rows..][..rows]);
        let own: [f64; N] = std::array::from_fn(|k| self.vector[first + k]);
        let mut sums = [Lanes::splat(simd, 0.0); N];
        let above = self.vector[..top]
            .chunks_exact(width)
            .zip(self.result.chunks_exact_mut(width));
        for (chunk, (vector, result)) in above.enumerate() {
            let (x, mut y) = (Lanes::load(simd, vector), Lanes::load(simd, result));
            for k in 0..N {
                let entries = Lanes::load(simd, &columns[k][chunk * width..]);
                sums[k] = entries.mul_add(x, sums[k]);
                y = entries.mul_add(x.constant(own[k]), y);
            }
            y.store(result);
        }
        for i in (top..rows.min(top + block)).step_by(width) {
            let x = Lanes::load(simd, &self.vector[i..]);
            for k in 0..N {
                sums[k] = Lanes::load_padded(simd, &columns[k][i..]).mul_add(x, sums[k]);
            }
        }
        for (result, sum) in self.result[first..].iter_mut().zip(sums) {
            *result += sum.sum();
        }
    }
}

pub(crate) struct Survey {
    /// The largest `|m_ij| s_i s_j`.
    pub largest: f64,
    /// `sum_ij w_i w_j m_ij^2`.
    pub square: f64,
}

/// For the scaling `s` and the weights `w`.
pub(crate) fn survey(matrix: &[f64], scaling: &[f64], weights: &[f64]) -> Survey {
    dispatch(Surveying {
        matrix,
        scaling,
        weights,
    })
}

struct Surveying<'a> {
    matrix: &'a [f64],
    scaling: &'a [f64],
    weights: &'a [f64],
}

impl WithSimd for Surveying<'_> {
    type Output = Survey;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Survey {
        let (rows, width) = (self.scaling.len(), Lanes::<S>::WIDTH);
        let (block, zero) = (width.max(GROUP), Lanes::splat(simd, 0.0));
        let (mut largest, mut square) = (zero, zero);
        for first in (0..rows).step_by(GROUP) {
            poll_column(first + GROUP - 1);
            // Past the end, the last column is read again with no weight.
            let places: [usize; GROUP] = std::array::from_fn(|k| (first + k).min(rows - 1));
            let columns = places.map(|j| &self.matrix[j * rows..][..rows]);
            let scales = places.map(|j| self.scaling[j]);
            let weights: [f64; GROUP] =
                std::array::from_fn(|k| self.weights.get(first + k).copied().unwrap_or(0.0));
            let (top, mut sum) = (first - first % block, zero);
            for i in (0..rows.min(top + block)).step_by(width) {
                if i == top {
                    // The entries above the diagonal block count for their mirror images too.
                    sum = sum + sum;
                }
                let (mut sizes, mut squares) = (zero, zero);
                for k in 0..GROUP {
                    let entries = Lanes::load_padded(simd, &columns[k][i..]);
                    sizes = sizes.max(entries.abs() * scales[k]);
                    squares = (entries * weights[k]).mul_add(entries, squares);
                }
                largest = largest.max(sizes * Lanes::load_padded(simd, &self.scaling[i..]));
                sum = squares.mul_add(Lanes::load_padded(simd, &self.weights[i..]), sum);
            }
            square = square + sum;
        }
        Survey {
            largest: largest.largest(),
            square: square.sum(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_plain_sums_at_every_size() {
        let entry = |i: usize, j: usize| ((i * j + i + j) % 7) as f64 - 3.0;
        for rows in 1..50 {
            let matrix: Vec<f64> = (0..rows * rows)
                .map(|k| entry(k % rows, k / rows))
                .collect();
            let vector: Vec<f64> = (0..rows + MAX_WIDTH).map(|i| i as f64).collect();
            let mut result = vector.clone();
            times_vector(rows, &matrix, &vector, &mut result);
            let (weights, found) = (
                &vector[..rows],
                survey(&matrix, &vector[..rows], &vector[..rows]),
            );
            let scaled = |k: usize| matrix[k] * weights[k % rows] * weights[k / rows];
            let all = 0..rows * rows;
            assert_eq!(
                found.square,
                all.clone().map(|k| scaled(k) * matrix[k]).sum::<f64>()
            );
            assert_eq!(
                found.largest,
                all.map(|k| scaled(k).abs()).fold(0.0, f64::max)
            );
            for (i, &found) in result[..rows].iter().enumerate() {
                assert_eq!(
                    found,
                    (0..rows).map(|j| entry(i, j) * vector[j]).sum::<f64>()
                );
            }
        }
    }
}
