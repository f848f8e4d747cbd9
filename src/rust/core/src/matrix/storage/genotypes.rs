//! From genotypes and covariates to the factor of a [`super::gram::Gram`].

use faer::{MatMut, MatRef};

use super::dense::{add_product, dot, largest_size, product, Dense};
use super::sparse::Sparse;
use crate::error::{Error, Result};
use crate::runtime::{memory, parallel, poll};

/// A covariate with less than this share of its length outside the earlier ones adds nothing to
/// them. It is the rule of `lm()`, so that the projection is that of the user's null model.
const COLLINEAR: f64 = 1e-7;
/// A variant with less than this share of its length outside the covariates has no variance.
const EXPLAINED: f64 = 1e-9;
/// A sparse column that keeps less than this share of its square is stored as its residual, which
/// bounds the cancellation in `W'W - B'B`. Hardly any such column was sparse to begin with.
const CANCELLED: f64 = 1.0 / 16.0;
/// Sparse products beat dense ones up to this share of non-zero entries.
const SPARSE_SHARE: f64 = 0.15;
/// Columns that are projected at a time.
const PANEL: usize = 32;

/// A column for each variant. NaN and `i32::MIN` are missing.
pub enum Calls<'a> {
    Doubles(&'a [f64]),
    Integers(&'a [i32]),
    Sparse(Sparse<'a>),
}

impl Calls<'_> {
    /// Visits the entries of a column that are not zero.
    #[inline]
    fn visit(&self, people: usize, j: usize, mut visit: impl FnMut(usize, f64)) {
        let unless_zero = |(i, call): (usize, f64)| {
            if call != 0.0 {
                visit(i, call);
            }
        };
        let as_double = |&call: &i32| match call {
            i32::MIN => f64::NAN,
            _ => f64::from(call),
        };
        match self {
            Self::Doubles(calls) => {
                let column = calls[j * people..][..people].iter().copied();
                column.enumerate().for_each(unless_zero)
            }
            Self::Integers(calls) => {
                let column = calls[j * people..][..people].iter().map(as_double);
                column.enumerate().for_each(unless_zero)
            }
            Self::Sparse(sparse) => sparse.entries(j).for_each(unless_zero),
        }
    }
}

/// Genotypes with what one pass over them finds, and the covariates to project out.
pub struct Genotypes<'a> {
    calls: Calls<'a>,
    /// The square root of each person's variance.
    roots: Vec<f64>,
    means: Vec<f64>,
    non_zero: usize,
    pub missing: usize,
    /// Orthonormal columns that span the covariates, as `roots` weights them.
    pub basis: Dense,
    /// Each variant's variance before the projection.
    pub unadjusted: Vec<f64>,
}

/// A sparse factor in compressed columns, with its loadings and the variances that are left.
pub struct SparseFactor {
    pub starts: Vec<usize>,
    pub row_numbers: Vec<i32>,
    pub values: Vec<f64>,
    pub loadings: Dense,
    pub diagonal: Vec<f64>,
}

impl<'a> Genotypes<'a> {
    /// `variances` has one value for each person, and `covariates` a row, all of them finite.
    pub fn new(calls: Calls<'a>, variances: &[f64], covariates: &[f64]) -> Result<Self> {
        let people = variances.len();
        let variants = match &calls {
            Calls::Doubles(calls) => calls.len() / people,
            Calls::Integers(calls) => calls.len() / people,
            Calls::Sparse(sparse) => sparse.columns(),
        };
        let roots = memory::collect(variances.iter().map(|variance| variance.sqrt()));
        let (mut means, mut unadjusted) = (Vec::new(), Vec::new());
        let (mut non_zero, mut missing) = (0, 0);
        for j in 0..variants {
            poll();
            let (mut sum, mut square, mut gaps, mut gap_variance) = (0.0, 0.0, 0, 0.0);
            calls.visit(people, j, |i, call| {
                non_zero += 1;
                if call.is_nan() {
                    (gaps, gap_variance) = (gaps + 1, gap_variance + variances[i]);
                } else {
                    (sum, square) = (sum + call, square + variances[i] * call * call);
                }
            });
            let mean = sum / (people - gaps).max(1) as f64;
            square += gap_variance * mean * mean;
            if !square.is_finite() {
                return Err(Error::Invalid(format!(
                    "`G` must be finite or NA; column {} has a value that is infinite, or too \
                     large to square.",
                    j + 1
                )));
            }
            missing += gaps;
            memory::push(&mut means, mean);
            memory::push(&mut unadjusted, square);
        }
        Ok(Self {
            calls,
            basis: orthonormal_basis(covariates, &roots),
            roots,
            means,
            non_zero,
            missing,
            unadjusted,
        })
    }

    /// Whether a sparse factor serves better. Sparse input is made dense only if that saves memory.
    pub fn is_sparse(&self) -> bool {
        let entries = self.roots.len() as f64 * self.means.len() as f64;
        match self.calls {
            Calls::Sparse(_) => self.non_zero as f64 <= 0.6 * entries,
            _ => self.non_zero as f64 <= (SPARSE_SHARE * entries).min(1e9),
        }
    }

    /// Visits the entries of a column of `W` that may not be zero.
    #[inline]
    fn visit(&self, j: usize, mut visit: impl FnMut(usize, f64)) {
        self.calls.visit(self.roots.len(), j, |i, call| {
            let call = if call.is_nan() { self.means[j] } else { call };
            visit(i, self.roots[i] * call)
        });
    }

    /// Writes the residuals of the columns from `first` on, and their squared lengths.
    fn residuals(&self, first: usize, target: &mut [f64], squares: &mut [f64]) {
        let (people, basis) = (self.roots.len(), self.basis.view());
        target.fill(0.0);
        for (j, column) in (first..).zip(target.chunks_mut(people)) {
            self.visit(j, |i, value| column[i] = value);
        }
        let panel = MatMut::from_column_major_slice_mut(target, people, squares.len());
        let parts = product(basis.transpose(), panel.as_ref(), 1);
        add_product(panel, basis, parts.view(), -1.0, 1);
        for ((j, column), square) in (first..).zip(target.chunks_mut(people)).zip(squares) {
            *square = dot(column, column);
            if *square <= EXPLAINED.powi(2) * self.unadjusted[j] {
                *square = 0.0;
                column.fill(0.0);
            }
        }
    }

    /// Writes the dense factor, and returns the variances that are left.
    pub fn dense_factor(&self, target: &mut [f64], threads: usize) -> Vec<f64> {
        let mut diagonal = memory::filled(self.means.len(), 0.0);
        let threads = threads.min(1 + target.len() / 200_000);
        let panels = target.chunks_mut(PANEL * self.roots.len());
        let jobs = panels.zip(diagonal.chunks_mut(PANEL)).enumerate();
        parallel::for_each(jobs, threads, |(k, (panel, squares))| {
            self.residuals(k * PANEL, panel, squares)
        });
        diagonal
    }

    pub fn sparse_factor(&self) -> Result<SparseFactor> {
        let (people, variants, count) = (self.roots.len(), self.means.len(), self.basis.columns());
        let by_person = Dense::from_fn(count, people, |k, i| self.basis.col(k)[i]);
        let mut starts = memory::filled(variants + 1, 0);
        let mut row_numbers = memory::with_capacity(self.non_zero);
        let mut values = memory::with_capacity(self.non_zero);
        let mut loadings = Dense::zeros(count, variants);
        let mut diagonal = memory::filled(variants, 0.0);
        let mut residual = memory::filled(people, 0.0);
        for j in 0..variants {
            poll();
            let own = loadings.col_mut(j);
            self.visit(j, |i, value| {
                let parts = own.iter_mut().zip(by_person.col(i));
                parts.for_each(|(loading, entry)| *loading += value * entry);
            });
            diagonal[j] = self.unadjusted[j] - dot(own, own);
            let mut store = |i: usize, value: f64| {
                if value != 0.0 {
                    memory::push(&mut row_numbers, i as i32);
                    memory::push(&mut values, value);
                }
            };
            if diagonal[j] >= CANCELLED * self.unadjusted[j] {
                self.visit(j, store);
            } else {
                own.fill(0.0);
                self.residuals(j, &mut residual, &mut diagonal[j..=j]);
                (residual.iter().enumerate()).for_each(|(i, &value)| store(i, value));
            }
            starts[j + 1] = values.len();
            if values.len() > i32::MAX as usize {
                return Err(Error::Invalid(
                    "`G` has more non-zero entries than a sparse matrix can hold.".into(),
                ));
            }
        }
        Ok(SparseFactor {
            starts,
            row_numbers,
            values,
            loadings,
            diagonal,
        })
    }
}

/// Gram and Schmidt's method, applied twice against rounding, on the rows weighted by `roots`.
fn orthonormal_basis(covariates: &[f64], roots: &[f64]) -> Dense {
    let people = roots.len();
    let mut basis = memory::with_capacity(covariates.len());
    for covariate in covariates.chunks(people) {
        let weighted = covariate.iter().zip(roots).map(|(x, root)| x * root);
        let unit = largest_size(weighted.clone()).max(f64::MIN_POSITIVE);
        let mut column = Dense::column(memory::collect(weighted.map(|x| x / unit)));
        let length = |column: &Dense| dot(column.values(), column.values()).sqrt();
        let before = length(&column);
        let earlier = MatRef::from_column_major_slice(&basis, people, basis.len() / people);
        for _ in 0..2 {
            let parts = product(earlier.transpose(), column.view(), 1);
            add_product(column.view_mut(), earlier, parts.view(), -1.0, 1);
        }
        let after = length(&column);
        if after > COLLINEAR * before {
            basis.extend(column.values().iter().map(|x| x / after));
        }
    }
    Dense::from_values(people, basis.len() / people, basis)
}
