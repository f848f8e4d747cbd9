//! A checked correlation matrix, as linkage-disequilibrium software leaves it.

use faer::Mat;

use crate::error::{Error, Result};
use crate::runtime::{memory, poll};

/// How far rounding may take an entry from its mirror image, from 1, or beyond [-1, 1].
const SLACK: f64 = 1e-6;

/// A row, a column and the value there.
pub type Entry = (usize, usize, f64);

/// A symmetric matrix with unit diagonal, stored as the band that holds its other entries.
/// A missing entry is NaN.
#[derive(Clone, Debug)]
pub struct Correlation {
    labels: Vec<String>,
    /// Whether each diagonal entry is missing.
    unmeasured: Vec<bool>,
    reach: usize,
    /// Entry `(j - k, j)` is at `j * reach + k - 1`.
    band: Vec<f64>,
}

impl Correlation {
    /// From its entries, of which zeros may be left out. One triangle is enough where `sparse`,
    /// or where the diagonal is empty too.
    pub fn new(
        labels: Vec<String>,
        entries: impl Iterator<Item = Entry> + Clone,
        sparse: bool,
    ) -> Result<Self> {
        let entries = entries.filter(|entry| entry.2 != 0.0);
        let mut diagonal = memory::filled(labels.len(), 0.0f64);
        let mut reach = [0, 0];
        for (i, j, value) in entries.clone() {
            let side = usize::from(i > j);
            reach[side] = reach[side].max(i.abs_diff(j));
            if i == j {
                diagonal[i] = value;
            }
        }
        let triangular = reach.contains(&0);
        let bare =
            (sparse || (triangular && reach != [0, 0])) && diagonal.iter().all(|&d| d == 0.0);
        let reach = reach[0].max(reach[1]);
        let band = memory::filled(labels.len().saturating_mul(reach), 0.0);
        let mut matrix = Self {
            labels,
            unmeasured: memory::collect(diagonal.iter().map(|d| d.is_nan())),
            reach,
            band,
        };
        if let Some(i) = diagonal
            .iter()
            .position(|d| !bare && (d - 1.0).abs() > SLACK)
        {
            let hint = "; for a covariance matrix, use `cov2cor()`";
            return Err(matrix.refusal("have a unit diagonal", (i, i, diagonal[i]), hint));
        }
        let entries = entries.filter(|entry| entry.0 != entry.1);
        if triangular && (sparse || bare) {
            matrix.fill(entries)?;
        } else {
            matrix.fill(entries.clone().filter(|entry| entry.0 < entry.1))?;
            matrix.check_mirror(entries.filter(|entry| entry.0 > entry.1))?;
        }
        Ok(matrix)
    }

    fn fill(&mut self, entries: impl Iterator<Item = Entry>) -> Result<()> {
        for (i, j, value) in entries {
            if value.abs() > 1.0 + SLACK {
                return Err(self.refusal("lie between -1 and 1", (i, j, value), ""));
            }
            let place = self.place(i, j);
            self.band[place] = value.clamp(-1.0, 1.0);
        }
        Ok(())
    }

    fn check_mirror(&self, lower: impl Iterator<Item = Entry>) -> Result<()> {
        let mut mirror = memory::filled(self.band.len(), 0.0);
        lower.for_each(|(i, j, value)| mirror[self.place(i, j)] = value);
        let agree = |(a, b): (&f64, &f64)| (a - b).abs() <= SLACK || (a.is_nan() && b.is_nan());
        let Some(place) = self.band.iter().zip(&mirror).position(|pair| !agree(pair)) else {
            return Ok(());
        };
        let j = place / self.reach;
        let entry = (j - place % self.reach - 1, j, self.band[place]);
        let hint = format!(" above the diagonal and {} below it", mirror[place]);
        Err(self.refusal("be symmetric", entry, &hint))
    }

    fn refusal(&self, rule: &str, (i, j, value): Entry, hint: &str) -> Error {
        let (row, column) = (&self.labels[i], &self.labels[j]);
        Error::Invalid(format!(
            "`corr` must {rule}, but entry [{row}, {column}] is {value}{hint}."
        ))
    }

    fn place(&self, i: usize, j: usize) -> usize {
        i.max(j) * self.reach + i.abs_diff(j) - 1
    }

    pub fn size(&self) -> usize {
        self.labels.len()
    }

    /// Whether a variable's diagonal entry is missing.
    pub(super) fn is_unmeasured(&self, i: usize) -> bool {
        self.unmeasured[i]
    }

    pub fn label(&self, i: usize) -> &str {
        &self.labels[i]
    }

    pub fn get(&self, i: usize, j: usize) -> f64 {
        match i.abs_diff(j) {
            0 => 1.0,
            distance if distance > self.reach => 0.0,
            _ => self.band[self.place(i, j)],
        }
    }

    /// The other variables within the band of variable `i`.
    pub fn neighbours(&self, i: usize) -> impl Iterator<Item = usize> {
        (i.saturating_sub(self.reach)..self.size().min(i + self.reach + 1)).filter(move |&j| j != i)
    }

    pub fn dense(&self, members: &[usize]) -> Mat<f64> {
        Mat::from_fn(members.len(), members.len(), |i, j| {
            self.get(members[i], members[j])
        })
    }

    /// Whether a variable has only missing correlations, as a monomorphic marker has. A missing
    /// diagonal entry allows zeros too, such as those between the blocks of a matrix.
    pub(super) fn is_blank(&self, i: usize) -> bool {
        let mut entries = self.neighbours(i).map(|j| self.get(i, j));
        if self.unmeasured[i] {
            entries.all(|r| r.is_nan() || r == 0.0)
        } else {
            self.reach > 0 && entries.all(f64::is_nan)
        }
    }

    /// Checks that no correlation is missing between `members` at most `reach` places apart.
    pub fn check_complete(&self, members: &[usize], reach: usize) -> Result<()> {
        for (place, &j) in members.iter().enumerate() {
            poll();
            let mut earlier = members[..place].iter().rev().take(reach.min(self.reach));
            if let Some(&i) = earlier.find(|&&i| self.get(i, j).is_nan()) {
                return Err(Error::Invalid(format!(
                    "`corr` has no value for markers {} and {}. Fill it in, or leave one of them out.",
                    self.labels[i], self.labels[j]
                )));
            }
        }
        Ok(())
    }
}
