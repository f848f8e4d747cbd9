use std::f64::consts::PI;

use super::super::tridiagonal::Tridiagonal;
use super::matrices::*;

#[test]
fn a_path_has_its_known_values_and_shares() {
    for rows in [1, 2, 3, 10, 101, 1500] {
        let path = Tridiagonal {
            diagonal: vec![0.0; rows],
            beside: vec![-1.9; rows - 1],
        };
        let step = PI / (rows + 1) as f64;
        for total in [None, Some(3.0)] {
            for (k, found) in path.clone().components(total).unwrap().iter().enumerate() {
                let (sine, cosine) = ((k + 1) as f64 * step).sin_cos();
                let share = total.unwrap_or(0.0) * 2.0 * sine * sine / (rows + 1) as f64;
                assert!((found.value - 3.8 * cosine).abs() < 3e-14, "{rows} rows");
                assert!((found.share - share).abs() < 3e-14, "{rows} rows");
            }
        }
    }
}

/// Sturm's count of the eigenvalues above `z`.
fn count_above(matrix: &Tridiagonal, z: f64) -> usize {
    let mut pivot = 1.0;
    let rows = matrix
        .diagonal
        .iter()
        .zip([&0.0].into_iter().chain(&matrix.beside));
    rows.filter(|&(a, b)| {
        pivot = z - a - (b * b + 1e-300) / pivot;
        pivot < 0.0
    })
    .count()
}

/// The values agree with Sturm's counts, and the shares with the continued fraction for
/// `e1' (z - T)^-1 e1`.
fn check(diagonal: Vec<f64>, beside: Vec<f64>) {
    let (rows, matrix) = (diagonal.len(), Tridiagonal { diagonal, beside });
    let [plain, full] = [None, Some(1.0)].map(|total| matrix.clone().components(total).unwrap());
    let norm = plain[0].value.max(-plain[rows - 1].value);
    let limit = (8.0 + 3.0 * (rows as f64).sqrt()) * f64::EPSILON * norm;
    for (k, found) in plain.iter().enumerate().chain(full.iter().enumerate()) {
        assert!(count_above(&matrix, found.value + limit) <= k, "{matrix:?}");
        assert!(count_above(&matrix, found.value - limit) > k, "{matrix:?}");
    }
    for z in [-1.1 * norm, 1.1 * norm, 3.0 * norm] {
        let rest = matrix.diagonal.iter().zip(&matrix.beside).rev();
        let pivot = rest.fold(z - matrix.diagonal[rows - 1], |pivot, (a, b)| {
            z - a - b * b / pivot
        });
        let sum: f64 = full.iter().map(|c| c.share / (z - c.value)).sum();
        assert!(
            (sum * pivot - 1.0).abs() < 1e-13,
            "{rows} rows: {}",
            sum * pivot
        );
    }
}

#[test]
fn random_and_graded_matrices_in_both_directions() {
    for seed in 0..2000 {
        let (rows, mut next) = (2 + seed % 61, noise(seed));
        let decay = [1.0, 0.7, 0.1, 1e-4][seed % 4];
        let mut graded = |rows| {
            (0..rows)
                .map(|k| next() * f64::powi(decay, k as i32))
                .collect()
        };
        let (mut diagonal, mut beside): (Vec<f64>, Vec<f64>) = (graded(rows), graded(rows - 1));
        check(diagonal.clone(), beside.clone());
        diagonal.reverse();
        beside.reverse();
        check(diagonal, beside);
    }
}

/// These meet shifts that are exact, and minors that are zero.
#[test]
fn small_whole_numbers() {
    for seed in 0..5000 {
        let (rows, mut next) = (2 + seed % 11, noise(seed));
        let diagonal = (0..rows).map(|_| next().round()).collect();
        check(
            diagonal,
            (1..rows).map(|_| (2.0 * next()).floor() + 0.5).collect(),
        );
    }
}

#[test]
fn clusters_and_weak_couplings() {
    for glue in [0.0, 1e-30, 1e-18, 1e-15, 1e-8] {
        // Five of Wilkinson's matrices, whose eigenvalues come in very close pairs.
        let diagonal = (0..105).map(|k| f64::from(k % 21 - 10).abs()).collect();
        check(
            diagonal,
            (1..105)
                .map(|k| if k % 21 == 0 { glue } else { 1.0 })
                .collect(),
        );
        check(vec![1.0; 40], vec![glue; 39]);
        check(
            vec![0.0; 41],
            (0..40)
                .map(|k| if k % 2 == 0 { 1.0 } else { glue })
                .collect(),
        );
    }
}
