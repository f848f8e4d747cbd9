//! Entry points for SKAT-O.

use extendr_api::prelude::*;
use quadtail_core::internal::error::{self, Error};
use quadtail_core::internal::runtime::memory;
use quadtail_core::internal::skato::{self, Grid, Input, Outcome, Problem, Report};

use crate::host::{doubles, guarded};
use crate::stored_matrix::StoredMatrix;
use crate::value::Value;

/// A gene as `read_gene()` leaves it, in slices that any thread may read.
struct StoredGene<'a> {
    scores: &'a [f64],
    sigma: Option<StoredMatrix<'a>>,
    weights: Option<&'a [f64]>,
}

impl<'a> StoredGene<'a> {
    fn read(score: Value<'a>, sigma: Value<'a>, weights: Value<'a>) -> Self {
        Self {
            scores: score.doubles().unwrap_or_default(),
            sigma: StoredMatrix::read(sigma),
            weights: weights.doubles(),
        }
    }

    fn build(&self) -> error::Result<Input<'a>> {
        let damaged = || Error::Invalid("`Sigma` is damaged; make it again.".into());
        Ok(Input {
            scores: self.scores,
            sigma: self.sigma.ok_or_else(damaged)?.build()?,
            weights: self.weights,
        })
    }
}

fn grid(rho: &Robj) -> error::Result<Grid> {
    Grid::new(Value::of(rho).doubles().unwrap_or_default())
}

/// The rows of the genes that have a report, with `problem` as a position in `problems` or 0; and
/// for each gene, whether it was `refused` and its `message`, which is empty if all is well.
fn columns(reports: &[error::Result<Report>]) -> List {
    let found = || reports.iter().flatten().flat_map(|report| &report.outcomes);
    let mut outcomes = memory::with_capacity(found().count());
    outcomes.extend(found());
    let column = |part: fn(&Outcome) -> f64| {
        let or_missing = |value: f64| if value.is_nan() { f64::na() } else { value };
        doubles(outcomes.iter().map(|outcome| or_missing(part(outcome))))
    };
    let messages = reports.iter().map(|report| match report {
        Ok(report) => report.caveat.clone().unwrap_or_default(),
        Err(error) => error.to_string(),
    });
    list!(
        log_p = column(|outcome| outcome.ln_p),
        rel_error = column(|outcome| outcome.error),
        rho = column(|outcome| outcome.rho),
        log_p_skat = column(|outcome| outcome.ln_p_skat),
        log_p_burden = column(|outcome| outcome.ln_p_burden),
        problem = column(|outcome| outcome.problem.map_or(0, |p| p as u8 + 1).into()),
        problems = Problem::ALL.map(Problem::text).to_vec(),
        refused = memory::collect(reports.iter().map(|report| report.is_err())),
        message = memory::collect(messages)
    )
}

/// A gene that is refused is an error.
#[extendr]
fn skato_gene_(score: Robj, sigma: Robj, weights: Robj, rho: Robj, threads: f64) -> Robj {
    guarded(|| {
        let gene = StoredGene::read(Value::of(&score), Value::of(&sigma), Value::of(&weights));
        let report = skato::test_gene(&gene.build()?, &grid(&rho)?, threads as usize)?;
        Ok(columns(&[Ok(report)]))
    })
}

/// `genes` is a list of lists, each with `score`, `Sigma` and `weights`.
#[extendr]
fn skato_genes_(genes: Robj, rho: Robj, threads: f64) -> Robj {
    guarded(|| {
        let genes = memory::collect(Value::of(&genes).elements().map(|gene| {
            StoredGene::read(
                gene.field("score"),
                gene.field("Sigma"),
                gene.field("weights"),
            )
        }));
        let input = |k: usize| genes[k].build();
        let reports = skato::test_genes(genes.len(), input, &grid(&rho)?, threads as usize);
        Ok(columns(&reports))
    })
}

extendr_module! {
    mod skato;
    fn skato_gene_;
    fn skato_genes_;
}
