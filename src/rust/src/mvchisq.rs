//! Entry points for the largest of correlated chi-squares.

use extendr_api::prelude::*;
use quadtail_core::distribution::{Side, Tail};
use quadtail_core::error::{Error, Result};
use quadtail_core::multivariate::{
    Correlation, Factor, Maximum, Repairs, Sampling, Study, Threshold,
};
use quadtail_core::numerics::random::seed;
use quadtail_core::runtime::memory;

use crate::host::{doubles, filled_doubles, guarded, RGenerator};

/// From the list that `as_correlation()` makes: size, labels if any and values, then rows and
/// columns from 0 if the matrix is sparse.
fn correlation(parts: &List) -> Result<Correlation> {
    let parts: Vec<Robj> = parts.values().collect();
    let size = parts[0].as_integer().unwrap_or_default() as usize;
    let numbers = || memory::collect((0..size).map(|i| (i + 1).to_string()));
    let labels = parts[1].as_string_vector().unwrap_or_else(numbers);
    let values = parts[2].as_real_slice().unwrap_or_default().iter();
    if let [_, _, _, rows, columns] = &parts[..] {
        let [rows, columns] =
            [rows, columns].map(|part| part.as_integer_slice().unwrap_or_default());
        let places = rows.iter().zip(columns);
        let entries = places
            .zip(values)
            .map(|((&i, &j), &r)| (i as usize, j as usize, r));
        return Correlation::new(labels, entries, true);
    }
    let columns = values.as_slice().chunks(size).enumerate();
    let entries =
        columns.flat_map(|(j, column)| column.iter().enumerate().map(move |(i, &r)| (i, j, r)));
    Correlation::new(labels, entries, false)
}

/// A call of `pmvchisq()` or `qmvchisq()`.
struct Request {
    maximum: Maximum,
    repairs: Repairs,
    side: Side,
    log: bool,
    threads: usize,
}

impl Request {
    /// `settings` holds `df`, `lower.tail`, `log.p`, `draws` and the number of threads.
    fn new(corr: &List, method: &str, settings: &[f64]) -> Result<Self> {
        let sampling = Sampling {
            draws: settings[3] as usize,
            seed: || seed(&mut RGenerator::acquire()),
        };
        let mut repairs = Repairs::default();
        let maximum = Maximum::new(
            &correlation(corr)?,
            settings[0],
            method,
            sampling,
            &mut repairs,
        )?;
        Ok(Self {
            maximum,
            repairs,
            side: Side::from_lower_tail(settings[1] != 0.0),
            log: settings[2] != 0.0,
            threads: settings[4] as usize,
        })
    }

    /// `doubtful` counts the `tails` that miss the method's accuracy.
    fn answer<'a>(&self, value: Robj, error: Robj, tails: impl Iterator<Item = &'a Tail>) -> List {
        let doubtful = tails.filter(|tail| self.maximum.is_doubtful(tail, self.side));
        list!(
            value = value,
            error = error,
            doubtful = doubtful.count() as f64,
            method = self.maximum.method.as_str(),
            notes = self.repairs.sentences()
        )
    }
}

/// The error is relative, except for a sampled probability that is not a logarithm.
#[extendr]
fn pmvchisq_(q: &[f64], corr: List, method: &str, settings: &[f64]) -> Robj {
    guarded(|| {
        let request = Request::new(&corr, method, settings)?;
        let Request { side, log, .. } = request;
        let tails = request.maximum.tails(q, request.threads);
        let value = |t: &Tail| if log { t.ln(side) } else { t.p(side) };
        let absolute = method == "sampling" && !log;
        let error = |t: &Tail| {
            if absolute {
                t.error * t.p(t.side)
            } else {
                t.rel_error(side)
            }
        };
        let (values, errors) = (tails.iter().map(value), tails.iter().map(error));
        Ok(request.answer(doubles(values), doubles(errors), tails.iter()))
    })
}

/// The error is the standard error of a sampled quantile.
#[extendr]
fn qmvchisq_(p: &[f64], corr: List, method: &str, settings: &[f64]) -> Robj {
    guarded(|| {
        let mut request = Request::new(&corr, method, settings)?;
        request.maximum.expect_search();
        let maximum = &request.maximum;
        let ln_ps = p.iter().map(|&p| if request.log { p } else { p.ln() });
        let thresholds = memory::collect(
            ln_ps.map(|ln_p| maximum.threshold(request.side, ln_p, request.threads)),
        );
        let value = doubles(thresholds.iter().map(|t| t.x));
        let error = doubles(thresholds.iter().map(|t| maximum.threshold_error(t)));
        Ok(request.answer(value, error, thresholds.iter().map(|t| &t.tail)))
    })
}

#[extendr]
fn rmvchisq_(n: f64, df: f64, corr: List) -> Robj {
    guarded(|| {
        let (corr, n) = (correlation(&corr)?, n as usize);
        let mut repairs = Repairs::default();
        let members = repairs.tested(&corr)?;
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
