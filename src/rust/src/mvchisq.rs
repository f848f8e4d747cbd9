//! Entry points for the largest of correlated chi-squares.

use extendr_api::prelude::*;
use quadtail_core::error::{Error, Result};
use quadtail_core::multivariate::{
    seed, Correlation, Factor, Maximum, Repairs, Sampling, Study, Threshold,
};
use quadtail_core::runtime::memory;
use quadtail_core::tail::Side;

use crate::host::{doubles, filled_doubles, guarded, RGenerator};

/// From the list that `as_correlation()` makes: labels and values, then rows and columns from 0
/// if the matrix is sparse.
fn correlation(parts: &List) -> Result<Correlation> {
    let parts: Vec<Robj> = parts.values().collect();
    let labels = parts[0].as_string_vector().unwrap_or_default();
    let values = parts[1].as_real_slice().unwrap_or_default().iter();
    if let [_, _, rows, columns] = &parts[..] {
        let [rows, columns] =
            [rows, columns].map(|part| part.as_integer_slice().unwrap_or_default());
        let places = rows.iter().zip(columns);
        let entries = places
            .zip(values)
            .map(|((&i, &j), &r)| (i as usize, j as usize, r));
        return Correlation::new(labels, entries, true);
    }
    let columns = values.as_slice().chunks(labels.len()).enumerate();
    let entries =
        columns.flat_map(|(j, column)| column.iter().enumerate().map(move |(i, &r)| (i, j, r)));
    Correlation::new(labels, entries, false)
}

fn maximum(corr: &List, df: f64, method: &str, draws: f64) -> Result<(Maximum, Repairs)> {
    let sampling = Sampling {
        draws: draws as usize,
        seed: || seed(&mut RGenerator::acquire()),
    };
    let mut repairs = Repairs::default();
    let maximum = Maximum::new(&correlation(corr)?, df, method, sampling, &mut repairs)?;
    Ok((maximum, repairs))
}

/// `error` is relative, and `doubtful` counts the values that miss the method's accuracy.
fn answer(
    value: Robj,
    error: Robj,
    doubtful: usize,
    (maximum, repairs): (Maximum, Repairs),
) -> List {
    list!(
        value = value,
        error = error,
        doubtful = doubtful as f64,
        method = maximum.method,
        notes = repairs.sentences()
    )
}

/// `settings` holds `df`, `lower.tail`, `log.p`, `draws` and the number of threads.
#[extendr]
fn pmvchisq_(q: &[f64], corr: List, method: &str, settings: &[f64]) -> Robj {
    guarded(|| {
        let model = maximum(&corr, settings[0], method, settings[3])?;
        let (side, log) = (
            Side::from_lower_tail(settings[1] != 0.0),
            settings[2] != 0.0,
        );
        let tails = model.0.tails(q, settings[4] as usize);
        let value = doubles(
            tails
                .iter()
                .map(|t| if log { t.ln(side) } else { t.p(side) }),
        );
        let absolute = method == "sampling" && !log;
        let error = doubles(tails.iter().map(|t| {
            if absolute {
                t.error * t.p(t.side)
            } else {
                t.rel_error(side)
            }
        }));
        let doubtful = tails
            .iter()
            .filter(|t| model.0.is_doubtful(t, side))
            .count();
        Ok(answer(value, error, doubtful, model))
    })
}

/// `settings` as for `pmvchisq_`. The error is the standard error of a sampled quantile.
#[extendr]
fn qmvchisq_(p: &[f64], corr: List, method: &str, settings: &[f64]) -> Robj {
    guarded(|| {
        let model = maximum(&corr, settings[0], method, settings[3])?;
        let (side, log) = (
            Side::from_lower_tail(settings[1] != 0.0),
            settings[2] != 0.0,
        );
        let threshold = |&p: &f64| {
            model
                .0
                .threshold(side, if log { p } else { p.ln() }, settings[4] as usize)
        };
        let thresholds = memory::collect(p.iter().map(threshold));
        let value = doubles(thresholds.iter().map(|t| t.x));
        let error = doubles(thresholds.iter().map(|t| model.0.threshold_error(t)));
        let doubtful = thresholds
            .iter()
            .filter(|t| model.0.is_doubtful(&t.tail, side))
            .count();
        Ok(answer(value, error, doubtful, model))
    })
}

#[extendr]
fn rmvchisq_(n: f64, df: f64, corr: List) -> Robj {
    guarded(|| {
        let (corr, n) = (correlation(&corr)?, n as usize);
        let mut repairs = Repairs::default();
        let members = corr.varying(&mut repairs);
        corr.check_complete(&members, usize::MAX)?;
        let factor = Factor::new(&corr, &members, &mut repairs)?;
        let value = filled_doubles(n.saturating_mul(corr.size()), |slots| {
            slots.fill(f64::na());
            let store = |draw: usize, k: usize, value| slots[members[k] * n + draw] = value;
            factor.chi_squares(df, n, &mut RGenerator::acquire(), store);
        });
        Ok(list!(value = value, notes = repairs.sentences()))
    })
}

/// Checks and prepares every block, so that `study_thresholds_` cannot fail halfway.
#[extendr]
fn study_(matrices: List, df: f64, order: f64, block_size: f64) -> Robj {
    guarded(|| {
        let mut study = Study::new(df, order as usize);
        for (index, parts) in matrices.values().enumerate() {
            let parts = parts.as_list().unwrap_or_default();
            let added = correlation(&parts).and_then(|corr| study.add(&corr, block_size as usize));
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
    fn pmvchisq_;
    fn qmvchisq_;
    fn rmvchisq_;
    fn study_;
    fn study_thresholds_;
}
