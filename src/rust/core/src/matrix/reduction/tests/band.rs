use std::f64::consts::PI;

use super::super::band::Band;
use super::super::block::{Block, SIDE};
use super::super::tridiagonal::Tridiagonal;
use crate::runtime::Team;
use crate::simd::{dispatch, Simd, WithSimd};

/// Enough blocks for four threads to have a stretch each at first.
const COUNT: usize = 66;

/// The second stage, on this many threads, for the five-point Laplacian of a `SIDE x COUNT` grid.
struct Laplacian(usize);

impl WithSimd for Laplacian {
    type Output = Tridiagonal;

    fn with_simd<S: Simd>(self, simd: S) -> Tridiagonal {
        let toeplitz = |row: &[f64]| -> Block {
            let entry = |i: usize, j| row.get(i.abs_diff(j)).copied().unwrap_or(0.0);
            std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j)))
        };
        let mut band = Band::new(COUNT, 0);
        for k in 1..=COUNT {
            let below = if k < COUNT { -1.0 } else { 0.0 };
            band.push(&toeplitz(&[4.0, -1.0]), &toeplitz(&[below]));
        }
        Team::with(self.0, |team| band.reduce(simd, 1.0, team))
    }
}

#[test]
fn sweeps_on_any_number_of_threads_give_the_known_spectrum() {
    let of_line =
        |n: usize| (1..=n).map(move |k| 2.0 - 2.0 * (PI * k as f64 / (n + 1) as f64).cos());
    let sums = of_line(SIDE).flat_map(|a| of_line(COUNT).map(move |b| a + b));
    let mut expected: Vec<f64> = sums.collect();
    expected.sort_by(|a, b| b.total_cmp(a));

    let one = dispatch(Laplacian(1));
    let found = one.clone().components(None).unwrap();
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert!((found.value - expected).abs() < 2e-13);
    }
    for threads in [2, 3, 4] {
        let many = dispatch(Laplacian(threads));
        assert_eq!((&one.diagonal, &one.beside), (&many.diagonal, &many.beside));
    }
}
