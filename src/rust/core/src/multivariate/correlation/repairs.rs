//! What real correlation matrices need mended, and the one warning that says so.

use faer::Mat;

use super::matrix::Correlation;
use super::spectrum::Spectrum;
use crate::error::{Error, Result};

/// A negative eigenvalue down to this share of the largest is rounding, and mended in silence.
const ROUNDING: f64 = 1e-12;

/// Beyond this share, a matrix is not taken for an estimate of a correlation matrix.
const BEYOND_REPAIR: f64 = 0.05;

/// How many markers a message names.
const NAMED: usize = 5;

#[derive(Clone, Debug, Default)]
pub struct Repairs {
    dropped: Vec<String>,
    indefinite: usize,
    /// The most negative eigenvalue met, and its markers.
    worst: (f64, String),
    /// Why the automatic method could only approximate, for the first block where it had to.
    unsampled: Option<String>,
}

impl Repairs {
    /// The variables that vary, if any do.
    pub(crate) fn varying(&mut self, corr: &Correlation) -> Vec<usize> {
        let (dropped, kept): (Vec<_>, Vec<_>) = (0..corr.size()).partition(|&i| corr.is_blank(i));
        self.dropped
            .extend(dropped.iter().map(|&i| corr.label(i).into()));
        kept
    }

    /// The same, where there must be one.
    pub(crate) fn tested(&mut self, corr: &Correlation) -> Result<Vec<usize>> {
        let members = self.varying(corr);
        if members.is_empty() {
            return Err(Error::Invalid(
                "`corr` has only missing values, so no marker varies.".into(),
            ));
        }
        Ok(members)
    }

    /// The spectrum of `members`, as it stands, if it is fit for repair.
    pub(crate) fn spectrum(&mut self, corr: &Correlation, members: &[usize]) -> Result<Spectrum> {
        let spectrum = Spectrum::new(corr.dense(members))?;
        let (smallest, largest) = (spectrum.values[0], spectrum.values[members.len() - 1]);
        if smallest >= -ROUNDING * largest {
            return Ok(spectrum);
        }
        // The markers with most weight in the offending direction.
        let weight = |place: usize| spectrum.vectors[(place, 0)].abs();
        let mut places: Vec<usize> = (0..members.len()).collect();
        places.sort_by(|&a, &b| weight(b).total_cmp(&weight(a)));
        places[..NAMED.min(members.len())].sort_unstable();
        let markers = list(places.iter().map(|&place| corr.label(members[place])));
        if smallest < -BEYOND_REPAIR * largest {
            return Err(Error::Invalid(format!(
                "`corr` is not positive semidefinite: markers {markers} have an eigenvalue of \
                 {smallest:.3}, which is too negative to repair."
            )));
        }
        self.indefinite += 1;
        if smallest < self.worst.0 {
            self.worst = (smallest, markers);
        }
        Ok(spectrum)
    }

    /// The spectrum of a few `members` after repair.
    pub(crate) fn mended(&mut self, corr: &Correlation, members: &[usize]) -> Result<Spectrum> {
        let spectrum = self.spectrum(corr, members)?;
        if spectrum.values[0] >= -ROUNDING {
            return Ok(spectrum);
        }
        let factor = spectrum.factor();
        let product = &factor * factor.transpose();
        let entry = |i, j| {
            if i == j {
                1.0
            } else {
                product[(i, j)].clamp(-1.0, 1.0)
            }
        };
        Spectrum::new(Mat::from_fn(members.len(), members.len(), entry))
    }

    /// The three correlations of a triple, if it is fit for repair.
    pub(crate) fn triple(&mut self, corr: &Correlation, [i, j, k]: [usize; 3]) -> Result<[f64; 3]> {
        let [a, b, c] = [corr.get(i, j), corr.get(j, k), corr.get(i, k)];
        if (c - a * b).abs() > ((1.0 - a * a) * (1.0 - b * b)).sqrt() + ROUNDING {
            self.spectrum(corr, &[i, j, k])?;
        }
        Ok([a, b, c])
    }

    pub(crate) fn note_unsampled(&mut self, reason: impl FnOnce() -> String) {
        self.unsampled.get_or_insert_with(reason);
    }

    /// One sentence for each kind of repair made.
    pub fn sentences(&self) -> Vec<String> {
        let mut sentences = vec![];
        if !self.dropped.is_empty() {
            sentences.push(format!(
                "Left out {} marker(s) with only missing correlations: {}.",
                self.dropped.len(),
                list(self.dropped.iter().map(String::as_str))
            ));
        }
        if self.indefinite > 0 {
            sentences.push(format!(
                "Repaired {} slightly indefinite part(s) of `corr`; the worst, markers {}, had an \
                 eigenvalue of {:.1e}.",
                self.indefinite, self.worst.1, self.worst.0
            ));
        }
        sentences.extend(self.unsampled.iter().map(|reason| {
            format!(
                "The result is the \"product3\" approximation, whose error is unknown: {reason}"
            )
        }));
        sentences
    }
}

/// The first few labels, and how many more there are.
pub(crate) fn list<'a>(labels: impl ExactSizeIterator<Item = &'a str>) -> String {
    let more = labels.len().saturating_sub(NAMED);
    let named = labels.take(NAMED).collect::<Vec<_>>().join(", ");
    if more > 0 {
        format!("{named} and {more} more")
    } else {
        named
    }
}
