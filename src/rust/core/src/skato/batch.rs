//! The ways in: one test, one gene with many traits, or many genes.

use super::gene::{wrong_length, Gene};
use super::outcome::Outcome;
use crate::error::{Error, Result};
use crate::form::require;
use crate::matrix::Symmetric;
use crate::runtime::{catch, halt, memory, parallel, Halt};

pub const DEFAULT_RHO: [f64; 7] = [0.0, 0.01, 0.04, 0.09, 0.25, 0.5, 1.0];

/// The values of `rho`: increasing, distinct, and from 0 to 1.
pub struct Grid(Vec<f64>);

impl Grid {
    pub fn new(rho: &[f64]) -> Result<Self> {
        if rho.is_empty() {
            return Err(Error::Invalid("`rho` must hold at least one value.".into()));
        }
        require("rho", rho, "from 0 to 1", |rho| (0.0..=1.0).contains(&rho))?;
        let mut values = memory::collect(rho.iter().map(|rho| rho.abs()));
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        Ok(Self(values))
    }
}

pub struct Input<'a> {
    /// Those of one trait after those of another.
    pub scores: &'a [f64],
    /// Finite and symmetric.
    pub sigma: Symmetric<'a>,
    pub weights: Option<&'a [f64]>,
}

pub struct Report {
    /// One for each trait.
    pub outcomes: Vec<Outcome>,
    /// What the user must know of them all: that the covariance is slightly indefinite.
    pub caveat: Option<String>,
}

/// One trait's test on one thread: its outcome, and any [`Report::caveat`].
pub fn test(input: &Input, rho: &[f64]) -> Result<(Outcome, Option<String>)> {
    if input.scores.len() != input.sigma.rows() {
        return Err(wrong_length(input.scores.len(), input.sigma.rows()));
    }
    let report = test_gene(input, &Grid::new(rho)?, 1)?;
    Ok((report.outcomes[0], report.caveat))
}

pub fn test_gene(input: &Input, grid: &Grid, threads: usize) -> Result<Report> {
    let gene = Gene::new(&input.sigma, input.weights, &grid.0, threads)?;
    Ok(Report {
        outcomes: gene.test(input.scores, threads)?,
        caveat: gene.caveat,
    })
}

/// A gene that cannot be had or tested, or that runs out of memory, loses only its own report.
pub fn test_genes<'a>(
    count: usize,
    input: impl Fn(usize) -> Result<Input<'a>> + Sync,
    grid: &Grid,
    threads: usize,
) -> Vec<Result<Report>> {
    let each = (threads / count.max(1)).max(1);
    parallel::map(count, 1, threads, |k| {
        catch(|| test_gene(&input(k)?, grid, each)).unwrap_or_else(|reason| match reason {
            Halt::Interrupted => halt(reason),
            _ => Err(Error::Invalid(reason.to_string())),
        })
    })
}
