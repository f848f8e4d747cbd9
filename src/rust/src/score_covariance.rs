//! Entry points of `score_covariance()`.

use extendr_api::prelude::*;
use quadtail_core::internal::error::Error;
use quadtail_core::internal::matrix::{damaged, Calls, Genotypes, Sparse, Symmetric};

use crate::host::{doubles, filled_doubles, guarded};
use crate::stored_matrix::StoredMatrix;
use crate::value::Value;

fn calls(genotypes: Value<'_>, people: usize) -> Option<Calls<'_>> {
    let sparse = || {
        let (starts, rows) = (genotypes.field("p"), genotypes.field("i"));
        let values = genotypes.field("x").doubles()?;
        Sparse::with_rows(people, starts.integers()?, rows.integers()?, values).ok()
    };
    (genotypes.doubles().map(Calls::Doubles))
        .or_else(|| genotypes.integers().map(Calls::Integers))
        .or_else(|| sparse().map(Calls::Sparse))
}

/// The parts of a `score_covariance` as bare doubles, and the number of missing genotypes.
#[extendr]
fn project_genotypes_(genotypes: Robj, covariates: Robj, variances: Robj, threads: f64) -> Robj {
    guarded(|| {
        let variances = Value::of(&variances).doubles().unwrap_or_default();
        let calls = calls(Value::of(&genotypes), variances.len())
            .ok_or_else(|| Error::Invalid("`G` is not a valid matrix.".into()))?;
        let covariates = Value::of(&covariates).doubles().unwrap_or_default();
        let genotypes = Genotypes::new(calls, variances, covariates)?;
        let copied = |values: &[f64]| doubles(values.iter().copied());
        let (people, variants) = (variances.len(), genotypes.unadjusted.len());
        let (factor, loadings, diagonal) = if genotypes.is_sparse() {
            let sparse = genotypes.sparse_factor()?;
            let factor = list!(
                p = doubles(sparse.starts.into_iter().map(|start| start as f64)),
                i = doubles(sparse.row_numbers.into_iter().map(f64::from)),
                x = doubles(sparse.values.into_iter())
            );
            (
                factor.into(),
                copied(sparse.loadings.values()),
                sparse.diagonal,
            )
        } else {
            let mut diagonal = Vec::new();
            let factor = filled_doubles(people * variants, |target| {
                diagonal = genotypes.dense_factor(target, threads as usize);
            });
            (factor, copied(&[]), diagonal)
        };
        let needs_basis = genotypes.is_sparse() && people < variants;
        Ok(list!(
            factor = factor,
            loadings = loadings,
            basis = copied(if needs_basis {
                genotypes.basis.values()
            } else {
                &[]
            }),
            diagonal = copied(&diagonal),
            unadjusted = copied(&genotypes.unadjusted),
            missing = genotypes.missing as f64
        ))
    })
}

/// The entries of a `score_covariance`, by columns.
#[extendr]
fn score_entries_(scores: Robj, threads: f64) -> Robj {
    guarded(|| {
        let stored = StoredMatrix::read(Value::of(&scores)).ok_or_else(damaged)?;
        let Symmetric::Gram(gram) = stored.build()? else {
            return Err(damaged());
        };
        let fill = |target: &mut [f64]| gram.fill(target, threads as usize);
        Ok(filled_doubles(gram.rows() * gram.rows(), fill))
    })
}

extendr_module! {
    mod score_covariance;
    fn project_genotypes_;
    fn score_entries_;
}
