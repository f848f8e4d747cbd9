//! A matrix as a form holds it in R.

use quadtail_core::internal::error::{Error, Result};
use quadtail_core::internal::matrix::{damaged, Factor, Gram, Sparse, Symmetric};

use crate::value::Value;

/// The newest version of a `score_covariance` that this build reads.
const SCORES_VERSION: i32 = 1;
const TOO_NEW: &str = "`Sigma` was saved by a later version of quadtail; please update.";

#[derive(Clone, Copy)]
pub enum StoredMatrix<'a> {
    Dense(usize, &'a [f64]),
    Sparse(&'a [i32], &'a [i32], &'a [f64]),
    /// `None` if it is damaged.
    Scores(Option<StoredScores<'a>>),
    TooNew,
}

impl<'a> StoredMatrix<'a> {
    pub fn read(value: Value<'a>) -> Option<Self> {
        if let Some(values) = value.doubles() {
            return Some(Self::Dense(values.len().isqrt(), values));
        }
        if value.inherits(c"score_covariance") {
            return Some(match value.field("version").integers() {
                Some([1..=SCORES_VERSION]) => Self::Scores(StoredScores::read(value)),
                Some([later]) if *later > SCORES_VERSION => Self::TooNew,
                _ => Self::Scores(None),
            });
        }
        let (starts, rows) = (value.field("p").integers()?, value.field("i").integers()?);
        Some(Self::Sparse(starts, rows, value.field("x").doubles()?))
    }

    pub fn build(self) -> Result<Symmetric<'a>> {
        match self {
            Self::Dense(rows, values) => Symmetric::dense(rows, values),
            Self::Sparse(starts, rows, values) => {
                Sparse::new(starts, rows, values).map(Symmetric::Sparse)
            }
            Self::Scores(scores) => {
                let gram = scores.ok_or_else(damaged)?.build()?;
                Ok(Symmetric::Gram(Box::new(gram)))
            }
            Self::TooNew => Err(Error::Invalid(TOO_NEW.into())),
        }
    }
}

/// The fields of a `score_covariance`, which its help page describes.
#[derive(Clone, Copy)]
pub struct StoredScores<'a> {
    people: usize,
    /// Where a sparse factor's columns start, and the rows of its entries.
    pattern: Option<(&'a [i32], &'a [i32])>,
    values: &'a [f64],
    loadings: &'a [f64],
    basis: &'a [f64],
    diagonal: &'a [f64],
    unadjusted: &'a [f64],
}

impl<'a> StoredScores<'a> {
    fn read(value: Value<'a>) -> Option<Self> {
        let factor = value.field("factor");
        Some(Self {
            people: value.field("people").number()? as usize,
            pattern: factor
                .field("p")
                .integers()
                .zip(factor.field("i").integers()),
            values: factor.doubles().or_else(|| factor.field("x").doubles())?,
            loadings: value.field("loadings").doubles()?,
            basis: value.field("basis").doubles()?,
            diagonal: value.field("diagonal").doubles()?,
            unadjusted: value.field("unadjusted").doubles()?,
        })
    }

    fn build(self) -> Result<Gram<'a>> {
        let factor = match self.pattern {
            Some((starts, rows)) => Factor::Sparse(
                Sparse::with_rows(self.people, starts, rows, self.values).map_err(|_| damaged())?,
            ),
            None => Factor::Dense(self.values.into()),
        };
        Gram::new(
            self.people,
            factor,
            self.loadings,
            self.basis,
            self.diagonal,
            self.unadjusted,
        )
    }
}
