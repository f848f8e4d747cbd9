//! Entry points for the largest of correlated chi-squares.

use extendr_api::prelude::*;
use quadtail_core::internal::distribution::Side;
use quadtail_core::internal::error::{Error, Result};
use quadtail_core::internal::multivariate::{
    Correlation, Maximum, RandomVectors, Repairs, Sampling, Study, Threshold,
};
use quadtail_core::internal::numerics::seed;
use quadtail_core::internal::runtime::memory;

use crate::host::{doubles, filled_doubles, guarded, RGenerator};
use crate::stored_matrix::StoredMatrix;
use crate::value::Value;

/// From the record that `as_correlation()` gives. Rows with no labels are numbered.
fn correlation(corr: Value) -> Result<Correlation> {
    let labels = |size: usize| {
        let given = corr.field("labels");
        let label = |i| {
            given
                .text_at(i)
                .map_or_else(|| (i + 1).to_string(), String::from)
        };
        memory::collect((0..size).map(label))
    };
    match StoredMatrix::read(corr.field("stored")) {
        Some(StoredMatrix::Dense(size, values)) => Correlation::new(labels(size), |j| {
            values[j * size..][..size].iter().copied().enumerate()
        }),
        Some(StoredMatrix::Sparse(starts, rows, values)) => {
            Correlation::new(labels(starts.len() - 1), |j| {
                (starts[j] as usize..starts[j + 1] as usize).map(|k| (rows[k] as usize, values[k]))
            })
        }
        _ => Err(Error::Invalid("`corr` must be a matrix.".into())),
    }
}

/// The probabilities of `input` or, if `inverse`, its quantiles, with their errors. `doubtful`
/// counts those that miss the method's accuracy.
#[extendr]
#[allow(clippy::too_many_arguments)] // One for each argument in R.
fn mvchisq_(
    input: Robj,
    inverse: bool,
    df: f64,
    corr: Robj,
    lower_tail: bool,
    log_p: bool,
    method: &str,
    draws: f64,
    threads: f64,
) -> Robj {
    guarded(|| {
        let sampling = Sampling {
            draws: draws as usize,
            seed: || seed(&mut RGenerator::acquire()),
        };
        let (corr, mut repairs) = (correlation(Value::of(&corr))?, Repairs::default());
        let mut maximum = Maximum::new(&corr, df, method, sampling, &mut repairs)?;
        let input = Value::of(&input).doubles().unwrap_or_default();
        let (side, threads) = (Side::from_lower_tail(lower_tail), threads as usize);
        let answers = if inverse {
            let ln_ps = input.iter().map(|&p| if log_p { p } else { p.ln() });
            maximum.quantiles(&memory::collect(ln_ps), side, threads)
        } else {
            maximum.probabilities(input, side, log_p, threads)
        };
        Ok(list!(
            value = doubles(answers.iter().map(|answer| answer.value)),
            rel_error = doubles(answers.iter().map(|answer| answer.rel_error)),
            std_error = doubles(answers.iter().map(|answer| answer.std_error)),
            doubtful = answers.iter().filter(|answer| answer.doubtful).count() as f64,
            method = maximum.method(&answers),
            notes = repairs.sentences()
        ))
    })
}

#[extendr]
fn rmvchisq_(n: f64, df: f64, corr: Robj) -> Robj {
    guarded(|| {
        let (corr, n) = (correlation(Value::of(&corr))?, n as usize);
        let mut repairs = Repairs::default();
        let vectors = RandomVectors::new(&corr, &mut repairs)?;
        let value = filled_doubles(n.saturating_mul(corr.size()), |slots| {
            slots.fill(f64::na());
            let store = |draw: usize, j: usize, value| slots[j * n + draw] = value;
            vectors.draw(df, n, &mut RGenerator::acquire(), store);
        });
        Ok(list!(value = value, notes = repairs.sentences()))
    })
}

/// Checks and prepares every block, so that `study_thresholds_` cannot fail halfway.
#[extendr]
fn study_(matrices: Robj, df: f64, order: f64, block_size: f64) -> Robj {
    guarded(|| {
        let mut study = Study::new(df, order as usize);
        let matrices = Value::of(&matrices);
        for (index, corr) in matrices.elements().enumerate() {
            let added = correlation(corr).and_then(|corr| study.add(&corr, block_size as usize));
            added.map_err(|error| match matrices.len() {
                1 => error,
                _ => Error::Invalid(format!("In block {}, {error}", index + 1)),
            })?;
        }
        Ok(list!(
            first = doubles(
                study
                    .blocks
                    .iter()
                    .map(|block| block.span.start as f64 + 1.0)
            ),
            last = doubles(study.blocks.iter().map(|block| block.span.end as f64)),
            tested = doubles(study.blocks.iter().map(|block| block.tested as f64)),
            notes = study.repairs.sentences(),
            pointer = ExternalPtr::new(study)
        ))
    })
}

/// The threshold and the effective number of each block from `first` to `last`, in turn.
#[extendr]
fn study_thresholds_(
    study: ExternalPtr<Study>,
    first: f64,
    last: f64,
    alpha: f64,
    threads: f64,
) -> Robj {
    guarded(|| {
        let chosen = first as usize - 1..last as usize;
        let pair =
            |found: Option<Threshold>| found.map_or([f64::na(), 0.0], |t| [t.x, t.effective]);
        let thresholds = study.thresholds(chosen, alpha, threads as usize);
        Ok(thresholds.into_iter().flat_map(pair).collect::<Vec<_>>())
    })
}

extendr_module! {
    mod mvchisq;
    fn mvchisq_;
    fn rmvchisq_;
    fn study_;
    fn study_thresholds_;
}
