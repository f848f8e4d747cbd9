//! A quick random stream, for estimators whose time goes on normal variables.

use std::sync::LazyLock;

use super::random::{Generator, SplitMix};

const LAYERS: usize = 256;

/// Where the tail starts, and the area of each layer under `exp(-z^2 / 2)`.
const TAIL_FROM: f64 = 3.654_152_885_361_009;
const AREA: f64 = 0.004_928_673_233_974_658;

/// The layers' half widths, from the base up. The base's rectangle has the tail's area too.
static WIDTHS: LazyLock<[f64; LAYERS + 1]> = LazyLock::new(|| {
    let mut widths = [0.0; LAYERS + 1];
    widths[..2].copy_from_slice(&[AREA / bell(TAIL_FROM), TAIL_FROM]);
    for k in 2..LAYERS {
        widths[k] = (-2.0 * (bell(widths[k - 1]) + AREA / widths[k - 1]).ln()).sqrt();
    }
    widths
});

fn bell(z: f64) -> f64 {
    (-0.5 * z * z).exp()
}

/// Marsaglia and Tsang's method: a point in one of many layers of equal area that cover the
/// density, which is nearly always under the next layer and so needs no test.
pub(crate) struct Ziggurat {
    source: SplitMix,
    widths: &'static [f64; LAYERS + 1],
}

impl Ziggurat {
    /// The `part`-th of the streams that `seed` gives.
    pub(crate) fn new(seed: u64, part: usize) -> Self {
        Self {
            source: SplitMix::part(seed, part),
            widths: &WIDTHS,
        }
    }

    /// True with probability `exp(-cost)`.
    #[inline(always)]
    pub(crate) fn accepts(&mut self, cost: f64) -> bool {
        let level = self.uniform();
        level < 1.0 - cost || level < (-cost).exp()
    }

    /// The variable, from a point `z` that is not under the next layer.
    #[cold]
    fn beside(&mut self, layer: usize, z: f64) -> f64 {
        if layer == 0 {
            loop {
                let excess = -self.uniform().ln() / TAIL_FROM;
                if self.accepts(0.5 * excess * excess) {
                    return (TAIL_FROM + excess).copysign(z);
                }
            }
        }
        let (low, high) = (bell(self.widths[layer]), bell(self.widths[layer + 1]));
        if self.source.between(low, high) < bell(z) {
            z
        } else {
            self.normal()
        }
    }
}

impl Generator for Ziggurat {
    #[inline(always)]
    fn uniform(&mut self) -> f64 {
        self.source.uniform()
    }

    #[inline(always)]
    fn normal(&mut self) -> f64 {
        let bits = self.source.bits();
        let layer = bits as usize % LAYERS;
        let z = ((bits as i64 >> 11) as f64 + 0.5) * f64::EPSILON * self.widths[layer];
        if z.abs() < self.widths[layer + 1] {
            z
        } else {
            self.beside(layer, z)
        }
    }

    /// `df` is a whole number, which may be 0 where `ncp` is.
    #[inline(always)]
    fn chi_square(&mut self, df: f64, ncp: f64) -> f64 {
        if df < 4.0 {
            let mut shift = ncp.sqrt();
            let square = |_| (self.normal() + std::mem::take(&mut shift)).powi(2);
            (0..df as usize).map(square).sum()
        } else {
            (self.normal() + ncp.sqrt()).powi(2) + 2.0 * self.gamma(0.5 * (df - 1.0))
        }
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::*;

    #[test]
    fn the_layers_end_at_the_top_of_the_density() {
        let last = WIDTHS[LAYERS - 1];
        assert!((bell(last) + AREA / last - 1.0).abs() < 1e-10);
    }

    #[test]
    fn draws_normal_variables_out_to_their_tails() {
        const DRAWS: usize = 2_000_000;
        let mut stream = Ziggurat::new(1, 0);
        let draws: Vec<f64> = (0..DRAWS).map(|_| stream.normal()).collect();
        for z in [-4.0, -3.0, -1.0, -0.1, 0.0, 0.5, 2.0, 3.7] {
            let p = Normal::standard().cdf(z);
            let share = draws.iter().filter(|&&draw| draw < z).count() as f64 / DRAWS as f64;
            assert!(
                (share - p).abs() < 4.0 * (p * (1.0 - p) / DRAWS as f64).sqrt(),
                "{z}"
            );
        }
    }
}
