//! What real correlation matrices need mended, and the one warning that says so.

use std::sync::mpsc::{channel, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use faer::{Mat, Side};

use super::correlation::Correlation;
use crate::error::{Error, Result};
use crate::runtime::poll;

/// A negative eigenvalue down to this share of the largest is rounding, and mended in silence.
const ROUNDING: f64 = 1e-12;

/// Beyond this share, a matrix is not taken for an estimate of a correlation matrix.
const BEYOND_REPAIR: f64 = 0.05;

/// Up to this size, eigenvectors are found too quickly to need an interrupt.
const MOST_IN_PLACE: usize = 500;

/// How many markers a message names.
const NAMED: usize = 5;

#[derive(Clone, Debug, Default)]
pub struct Repairs {
    dropped: Vec<String>,
    indefinite: usize,
    /// The most negative eigenvalue met, and its markers.
    worst: (f64, String),
}

/// A positive semidefinite matrix with its ascending eigenvalues and their vectors.
pub struct Spectrum {
    pub matrix: Mat<f64>,
    pub values: Vec<f64>,
    pub vectors: Mat<f64>,
}

impl Spectrum {
    pub fn new(matrix: Mat<f64>) -> Result<Self> {
        let failure = |_| Error::Invalid("the eigenvalues of `corr` could not be found.".into());
        let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(failure)?;
        Ok(Self {
            values: eigen.S().column_vector().iter().copied().collect(),
            vectors: eigen.U().to_owned(),
            matrix,
        })
    }

    /// faer's search cannot be interrupted, so a long one runs on a thread that owns its matrix.
    /// After an interrupt, that thread finishes unobserved.
    fn interruptibly(matrix: impl Fn() -> Mat<f64>) -> Result<Self> {
        let own = matrix();
        if own.nrows() <= MOST_IN_PLACE {
            return Self::new(own);
        }
        let (sender, receiver) = channel();
        let _ = thread::Builder::new().spawn(move || drop(sender.send(Self::new(own))));
        loop {
            match receiver.recv_timeout(Duration::from_millis(20)) {
                Ok(spectrum) => return spectrum,
                Err(RecvTimeoutError::Timeout) => poll(),
                // The system refused the thread.
                Err(RecvTimeoutError::Disconnected) => return Self::new(matrix()),
            }
        }
    }

    /// `L` with `L L'` the matrix, once negative eigenvalues are 0 and the diagonal is 1 again.
    pub fn factor(&self) -> Mat<f64> {
        let size = self.values.len();
        let rank = self.values.iter().filter(|&&value| value > 0.0).count();
        let entry =
            |i, k: usize| self.vectors[(i, size - 1 - k)] * self.values[size - 1 - k].sqrt();
        let rough = Mat::from_fn(size, rank, entry);
        let lengths: Vec<f64> = rough.row_iter().map(|row| row.norm_l2()).collect();
        Mat::from_fn(size, rank, |i, k| rough[(i, k)] / lengths[i])
    }
}

impl Repairs {
    pub fn drop_marker(&mut self, label: &str) {
        self.dropped.push(label.into());
    }

    /// The spectrum of `members`, as it stands, if it is fit for repair.
    pub fn spectrum(&mut self, corr: &Correlation, members: &[usize]) -> Result<Spectrum> {
        let spectrum = Spectrum::interruptibly(|| corr.dense(members))?;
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
    pub fn mended(&mut self, corr: &Correlation, members: &[usize]) -> Result<Spectrum> {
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
    pub fn triple(&mut self, corr: &Correlation, [i, j, k]: [usize; 3]) -> Result<[f64; 3]> {
        let [a, b, c] = [corr.get(i, j), corr.get(j, k), corr.get(i, k)];
        if (c - a * b).abs() > ((1.0 - a * a) * (1.0 - b * b)).sqrt() + ROUNDING {
            self.spectrum(corr, &[i, j, k])?;
        }
        Ok([a, b, c])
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
        sentences
    }
}

/// The first few labels, and how many more there are.
pub fn list<'a>(labels: impl ExactSizeIterator<Item = &'a str>) -> String {
    let more = labels.len().saturating_sub(NAMED);
    let named = labels.take(NAMED).collect::<Vec<_>>().join(", ");
    if more > 0 {
        format!("{named} and {more} more")
    } else {
        named
    }
}
