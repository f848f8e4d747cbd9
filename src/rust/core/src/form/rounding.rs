//! How far a decomposition may have moved a form, and what that does to a tail.
//!
//! A small change `dQ` changes the logarithm of a tail by about `s E[dQ]`, where `s` is the
//! saddlepoint and the mean is taken after tilting by `exp(s Q)`. With `R = (I - 2 s M)^-1`, a
//! matrix of rounding errors of either sign and of norm `e` adds about `e |R|_F` to that mean.

/// Which matrix was decomposed, and how the mean goes with it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    /// `|Y|^2` with `Y ~ N(m, M)`. The centre is `R m`.
    Covariance,
    /// `Z'MZ + 2 b'Z` with `Z` standard. The centre is `2 s R b`.
    Polynomial,
}

/// Estimates, not bounds, in the units of Q.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rounding {
    pub layout: Layout,
    /// The norm of the error in `M`.
    pub matrix: f64,
    /// How many of its eigenvalues were taken as zero.
    pub dropped: f64,
    /// The length of the error in `m` or `b`.
    pub vector: f64,
    /// The squared length of the part of `m` that has no variance.
    pub fixed: f64,
    pub constant: f64,
    /// The standard deviation of a normal term that was taken as zero.
    pub sigma: f64,
    /// Limits that Q cannot pass, whatever the rounding.
    pub floor: f64,
    pub ceiling: f64,
}

impl Rounding {
    pub fn none(layout: Layout) -> Self {
        Self {
            layout,
            matrix: 0.0,
            dropped: 0.0,
            vector: 0.0,
            fixed: 0.0,
            constant: 0.0,
            sigma: 0.0,
            floor: f64::NEG_INFINITY,
            ceiling: f64::INFINITY,
        }
    }

    pub fn is_none(&self) -> bool {
        self.matrix + self.vector + self.constant + self.sigma == 0.0
    }

    /// For `factor * Q`.
    pub fn times(self, factor: f64) -> Self {
        let (size, ends) = (factor.abs(), [self.floor * factor, self.ceiling * factor]);
        let vector_factor = match self.layout {
            Layout::Covariance => size.sqrt(),
            Layout::Polynomial => size,
        };
        Self {
            matrix: self.matrix * size,
            vector: self.vector * vector_factor,
            fixed: self.fixed * size,
            constant: self.constant * size,
            sigma: self.sigma * size,
            floor: ends[0].min(ends[1]),
            ceiling: ends[0].max(ends[1]),
            ..self
        }
    }

    /// The error in the logarithm of a tail or a density with the saddlepoint `s > 0`, given the
    /// rows, and the squares of `|R|_F` and of the centre's length, without the dropped eigenvalues.
    pub fn ln_error(&self, s: f64, rows: usize, resolvent_square: f64, centre_square: f64) -> f64 {
        let centre_square = centre_square + self.fixed;
        let (matrix, vector) = (s * self.matrix, s * self.vector);
        // Along any one direction, errors of either sign mostly cancel.
        let along = matrix * (2.0 / (rows as f64 + self.dropped).sqrt()).min(1.0);
        let through_centre = match self.layout {
            Layout::Covariance => 2.0 * along * (s * centre_square),
            Layout::Polynomial => along * centre_square + 2.0 * vector * vector,
        };
        matrix * (resolvent_square + self.dropped).sqrt()
            + through_centre
            + 2.0 * vector * centre_square.sqrt()
            + s * self.constant
            + 0.5 * (s * self.sigma).powi(2)
    }
}
