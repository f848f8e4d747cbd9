use std::f64::consts::PI;

use faer::MatRef;
use pulp::{Scalar, Scalar128b, Scalar512b, Simd};

use super::super::copies;
use super::super::independent::Groups;
use super::super::reduce::{reduce, Reduce};
use super::super::source::Source;
use super::super::tridiagonal::Tridiagonal;
use super::matrices::*;
use crate::matrix::storage::dense::{dot, largest_size, product, Dense};
use crate::simd::dispatch;

/// In one stage and in two, by the processor's own set and by emulated ones of one, two and eight lanes.
fn reductions(matrix: &Dense, scaling: Option<&[f64]>, start: Option<&[f64]>) -> Vec<Tridiagonal> {
    let matrix = lower_only(matrix);
    Source::with(matrix.view(), scaling, |source| {
        let mut results = Vec::new();
        for two_stage_rows in [usize::MAX, 0] {
            let job = || Reduce {
                source,
                start,
                threads: 1,
                two_stage_rows,
            };
            results.push(dispatch(job()));
            results.push(Scalar.vectorize(job()));
            results.push(Scalar128b.vectorize(job()));
            results.push(Scalar512b.vectorize(job()));
        }
        results
    })
}

fn assert_spectrum(reduced: &Tridiagonal, expected: &[f64]) {
    assert_eq!(reduced.beside.len() + 1, reduced.diagonal.len());
    let components = reduced.clone().components(None).unwrap();
    let mut values: Vec<f64> = components.iter().map(|c| c.value).collect();
    assert!(values.len() <= expected.len());
    values.resize(expected.len(), 0.0);
    values.sort_by(|a, b| b.total_cmp(a));
    let error = largest_size(values.iter().zip(expected).map(|(a, b)| a - b));
    let (rows, norm) = (expected.len(), largest_size(expected.iter().copied()));
    // Most of this is for faer, whose eigenvalues are off by up to half a unit for each row.
    let limit = (16.0 + rows as f64) * f64::EPSILON * norm;
    assert!(error <= limit, "{rows} rows: {error:e} > {limit:e}");
}

/// `e1' T^k e1 = x' A^k x / x'x`.
fn assert_first_axis(reduced: &Tridiagonal, matrix: &Dense, start: &[f64], norm: f64) {
    let small = symmetric(reduced.diagonal.len().min(5), |i, j| match i - j {
        0 => reduced.diagonal[j],
        1 => reduced.beside[j],
        _ => 0.0,
    });
    let mut ours = Dense::from_fn(small.rows(), 1, |i, _| f64::from(i == 0));
    let mut theirs = Dense::column(start.to_vec());
    for power in 1..=8 {
        ours = product(small.view(), ours.view(), 1);
        theirs = product(matrix.view(), theirs.view(), 1);
        for vector in [&mut ours, &mut theirs] {
            vector.values_mut().iter_mut().for_each(|x| *x /= norm);
        }
        let error = ours.values()[0] - dot(theirs.values(), start) / dot(start, start);
        assert!(
            error.abs() < 2e-14,
            "{} rows, power {power}: {error:e}",
            start.len()
        );
    }
}

/// With and without a start, on every set. Gives the most rows that any result has.
fn check(matrix: &Dense, scaling: Option<&[f64]>) -> usize {
    let whole = scaling.map_or_else(|| matrix.clone(), |scaling| scaled(matrix, scaling));
    let (expected, start) = (eigenvalues(&whole), noise_vector(matrix.rows(), 7));
    let norm = largest_size(expected.iter().copied()).max(f64::MIN_POSITIVE);
    let mut most = 0;
    for start in [None, Some(&start[..])] {
        for reduced in reductions(matrix, scaling, start) {
            assert_spectrum(&reduced, &expected);
            if let Some(start) = start {
                assert_first_axis(&reduced, &whole, start, norm);
            }
            most = most.max(reduced.diagonal.len());
        }
    }
    most
}

#[test]
fn every_size_keeps_its_eigenvalues_and_first_axis() {
    for rows in (1..=27).chain([47, 48, 49, 50, 65, 66, 71, 72, 73, 130]) {
        assert_eq!(check(&indefinite(rows), None), rows);
        check(&indefinite(rows), Some(&noise_vector(rows, 1)));
    }
}

#[test]
fn independent_groups_keep_their_eigenvalues_in_any_order() {
    let (rows, dense) = (150, indefinite(150));
    let in_runs = |i: usize| i / 40;
    let interleaved = |i: usize| i % 3;
    let with_lone_rows = |i: usize| if i % 7 == 0 { 2 + i } else { i % 2 };
    let groupings: [&dyn Fn(usize) -> usize; 3] = [&in_runs, &interleaved, &with_lone_rows];
    for group in groupings {
        // Few entries, so that most of a group's rows are linked only through others.
        let is_linked = |i: usize, j: usize| group(i) == group(j) && (i * j) % 5 == 1;
        let matrix = symmetric(rows, |i, j| f64::from(is_linked(i, j)) * dense[(i, j)]);
        let (lower, scaling) = (lower_only(&matrix), noise_vector(rows, 1));
        assert!(Groups::of(lower.view()).is_some());
        assert_spectrum(&reduce(lower.view(), None, None, 1), &eigenvalues(&matrix));
        let expected = eigenvalues(&scaled(&matrix, &scaling));
        assert_spectrum(&reduce(lower.view(), Some(&scaling), None, 1), &expected);
    }
    // One tiny entry joins two halves, and NaN counts as an entry.
    for link in [1e-300, f64::NAN] {
        let entry = |i: usize, j: usize| match (i, j) {
            (149, 2) => link,
            _ => f64::from(i / 75 == j / 75),
        };
        assert!(Groups::of(symmetric(rows, entry).view()).is_none());
    }
}

#[test]
fn brownian_motion_has_its_known_spectrum() {
    for rows in [2, 9, 50, 201] {
        let angle = |k: usize| (2 * k + 1) as f64 * PI / (4 * rows + 2) as f64;
        let expected: Vec<f64> = (0..rows).map(|k| 0.25 / angle(k).sin().powi(2)).collect();
        for reduced in reductions(&symmetric(rows, |_, j| j as f64 + 1.0), None, None) {
            assert_spectrum(&reduced, &expected);
        }
    }
}

#[test]
fn matrices_with_little_to_reduce() {
    for rows in [1, 2, 3, 8, 13, 40] {
        let mut next = noise(rows);
        for band in 0..3 {
            check(
                &symmetric(rows, |i, j| f64::from(i - j <= band) * next()),
                None,
            );
        }
        check(&symmetric(rows, |i, j| f64::from(i == j)), None);
        check(
            &symmetric(rows, |i, j| f64::from(i / 5 == j / 5) * next()),
            None,
        );
        check(
            &symmetric(rows, |i, j| f64::from(i % 3 * (j % 3) > 0) * next()),
            None,
        );
        check(
            &symmetric(rows, |i, j| f64::from(i == rows - 1 && j == rows / 2)),
            None,
        );
        assert!(check(&Dense::zeros(rows, rows), None) <= 24);
    }
    assert!(reduce(Dense::zeros(0, 0).view(), None, None, 1)
        .diagonal
        .is_empty());
}

#[test]
fn low_rank_leaves_few_rows() {
    assert!(check(&symmetric(60, |_, _| 0.3), None) <= 36);
    for (rows, rank) in [(20, 3), (100, 10), (200, 40)] {
        assert!(check(&gram(rows, rank), None) <= rank + 72);
    }
}

#[test]
fn small_eigenvalues_above_rounding_are_kept() {
    let ones = symmetric(50, |i, j| 1.0 + 1e-11 * f64::from(i == j));
    assert_eq!(check(&ones, None), 50);
}

#[test]
fn any_scale_will_do() {
    let matrix = indefinite(30);
    let expected = eigenvalues(&matrix);
    for factor in [2_f64.powi(-500), 2_f64.powi(500)] {
        let start: Vec<f64> = noise_vector(30, 2)
            .iter()
            .map(|x| x * factor * factor)
            .collect();
        let expected: Vec<f64> = expected.iter().map(|x| x * factor * factor).collect();
        for reduced in reductions(&matrix, Some(&[factor; 30]), Some(&start)) {
            assert_spectrum(&reduced, &expected);
        }
    }
    let mut graded: Vec<f64> = (0..30).map(|i| 10_f64.powi(5 * i - 75)).collect();
    check(&matrix, Some(&graded));
    graded.reverse();
    check(&matrix, Some(&graded));
    check(&symmetric(40, |i, j| 1e-9_f64.powi((i - j) as i32)), None);
}

#[test]
fn an_entry_that_is_not_finite_gives_no_eigenvalues() {
    for bad in [f64::NAN, f64::INFINITY] {
        let matrix = symmetric(11, |i, j| if (i, j) == (9, 4) { bad } else { 1.0 });
        for reduced in reductions(&matrix, None, None) {
            assert!(reduced.components(None).is_err());
        }
    }
}

#[test]
fn strides_do_not_matter() {
    let matrix = indefinite(12);
    let by_rows = MatRef::from_row_major_slice(matrix.values(), 12, 12);
    assert_spectrum(&reduce(by_rows, None, None, 1), &eigenvalues(&matrix));
}

/// Two stages on any number of threads, even more than there are processors.
fn on_threads(matrix: &Dense, start: Option<&[f64]>, threads: usize) -> Tridiagonal {
    Source::with(matrix.view(), None, |source| {
        dispatch(Reduce {
            source,
            start,
            threads,
            two_stage_rows: 0,
        })
    })
}

#[test]
fn threads_change_nothing() {
    let mut next = noise(5);
    // Strips that need no reflection lie between those that do, and the first sweeps have no bulge.
    let in_blocks = symmetric(600, |i, j| {
        f64::from(i == j || (j >= 40 && i / 100 == j / 100)) * next()
    });
    for matrix in [indefinite(810), gram(600, 420), in_blocks] {
        let (expected, start) = (eigenvalues(&matrix), noise_vector(matrix.rows(), 3));
        for start in [None, Some(&start[..])] {
            let one = on_threads(&matrix, start, 1);
            assert_spectrum(&one, &expected);
            if let Some(start) = start {
                assert_first_axis(&one, &matrix, start, expected[0]);
            }
            for threads in [2, 3, 4] {
                let many = on_threads(&matrix, start, threads);
                assert_eq!((&one.diagonal, &one.beside), (&many.diagonal, &many.beside));
            }
        }
    }
}

/// `matrix` with its rows and columns drawn again, each times one of a few factors.
fn with_copies(matrix: &Dense, rows: usize) -> Dense {
    let (mut next, distinct) = (noise(rows), matrix.rows());
    let mut draw = |count: usize| (next().abs() * count as f64) as usize;
    let picks: Vec<(usize, f64)> = (0..rows)
        .map(|_| (draw(distinct), [1.0, -1.0, 0.3, 1.0, 0.0][draw(5)]))
        .collect();
    symmetric(rows, |i, j| {
        matrix.col(picks[j].0)[picks[i].0] * picks[i].1 * picks[j].1
    })
}

#[test]
fn copies_of_columns_are_merged() {
    for (distinct, rows) in [(1, 16), (5, 17), (20, 45), (40, 100)] {
        for matrix in [gram(distinct, 2 * distinct), indefinite(distinct)] {
            let matrix = with_copies(&matrix, rows);
            let mut scaling = noise_vector(rows, 4);
            (scaling[0], scaling[7]) = (0.0, 0.0);
            check(&matrix, None);
            check(&matrix, Some(&scaling));
            let kept = Source::with(matrix.view(), None, |source| {
                copies::merge(Scalar512b, source, None).unwrap().kept
            });
            assert!(kept.iter().filter(|&&j| matrix.col(j)[j] != 0.0).count() <= distinct);
        }
    }
}

#[test]
fn a_correlation_of_one_does_not_make_a_copy() {
    for (i, j) in [(1, 0), (10, 3), (19, 4), (19, 18)] {
        for change in [1e-12, 0.01] {
            let matrix = symmetric(20, |row, column| {
                1.0 + change * f64::from((row, column) == (i, j))
            });
            check(&matrix, None);
        }
    }
}

/// Its equal entries all round the same way, which makes it the worst case known.
#[test]
fn the_error_in_centring_grows_as_the_root_of_the_size() {
    for rows in [60, 333, 740, 1000] {
        let size = rows as f64;
        let matrix = symmetric(rows, |i, j| size * f64::from(i == j) - 1.0);
        let found = reduce(matrix.view(), None, None, 1)
            .components(None)
            .unwrap();
        assert_eq!(found.len(), rows);
        let errors = found.iter().enumerate();
        let errors = errors.map(|(k, found)| found.value / size - f64::from(k + 1 < rows));
        assert!(largest_size(errors) <= (4.0 + 2.0 * size.sqrt()) * f64::EPSILON);
    }
}
