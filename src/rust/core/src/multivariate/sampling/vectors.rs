//! Random vectors of correlated chi-squares.

use super::factor::{Factor, BATCH};
use crate::error::Result;
use crate::multivariate::correlation::{Correlation, Repairs};
use crate::numerics::random::Generator;

/// A larger matrix is drawn block by block, so that a sparse one needs no dense factor.
const MOST_AS_ONE: usize = 3000;

pub struct RandomVectors {
    /// Independent sets of variables.
    blocks: Vec<(Vec<usize>, Factor)>,
}

impl RandomVectors {
    pub fn new(corr: &Correlation, repairs: &mut Repairs) -> Result<Self> {
        let members = repairs.tested(corr)?;
        corr.check_complete(&members, usize::MAX)?;
        let sets = if members.len() > MOST_AS_ONE {
            corr.components(&members)
        } else {
            vec![members]
        };
        let block = |set: Vec<usize>| Factor::new(corr, &set, repairs).map(|factor| (set, factor));
        let blocks = sets.into_iter().map(block).collect::<Result<_>>()?;
        Ok(Self { blocks })
    }

    /// Draws `count` vectors, giving `store` the draw, the variable and its value. A variable that
    /// does not vary gets none.
    pub fn draw(
        &self,
        df: f64,
        count: usize,
        generator: &mut impl Generator,
        mut store: impl FnMut(usize, usize, f64),
    ) {
        for (members, factor) in &self.blocks {
            for first in (0..count).step_by(BATCH) {
                let sums = factor.summed_squares(df, BATCH.min(count - first), generator, |_| {});
                for (k, &sum) in sums.iter().enumerate() {
                    store(first + k / members.len(), members[k % members.len()], sum);
                }
            }
        }
    }
}
