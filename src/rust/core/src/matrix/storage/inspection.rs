//! What is checked of a matrix as it comes in.

use super::dense::{for_transposed_pieces, largest_size, poll_column};
use super::symmetric::Symmetric;
use crate::simd::{dispatch, Simd, WithSimd};

/// What one pass over a matrix finds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Inspection {
    /// The largest `|m_ij - m_ji|` over the largest `|m_ij|`; NaN if an entry is not finite.
    pub asymmetry: f64,
    pub is_diagonal: bool,
}

impl Symmetric<'_> {
    pub fn inspect(&self) -> Inspection {
        let (largest, gap) = match self {
            Self::Dense { rows, values } => dispatch(DenseExtremes(*rows, values)),
            Self::Sparse(sparse) => {
                let gaps = (0..sparse.rows()).flat_map(|j| {
                    poll_column(j);
                    sparse.entries(j).map(move |(i, x)| x - sparse.at(j, i))
                });
                (self.largest_entry(), largest_size(gaps))
            }
        };
        let finite = largest.is_finite() && gap.is_finite();
        Inspection {
            asymmetry: if finite {
                gap / largest.max(f64::MIN_POSITIVE)
            } else {
                f64::NAN
            },
            is_diagonal: self.is_diagonal(),
        }
    }
}

/// The largest entry and the largest difference across the diagonal.
struct DenseExtremes<'a>(usize, &'a [f64]);

impl WithSimd for DenseExtremes<'_> {
    type Output = (f64, f64);

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> (f64, f64) {
        let (mut largest, mut gap) = (0.0, 0.0);
        for_transposed_pieces(
            self.0,
            (self.1, self.1),
            true,
            #[inline(always)]
            |column, row| {
                let gaps = largest_size(column.iter().zip(row).map(|(a, b)| a - b));
                let sizes = largest_size(column.iter().copied());
                gap = largest_size([gap, gaps].into_iter());
                largest = largest_size([largest, sizes].into_iter());
            },
        );
        (largest, gap)
    }
}
