//! A random stream that can be replayed and split among threads, seeded by the host's.

use crate::numerics::random::{Generator, SplitMix};

pub struct Stream {
    source: SplitMix,
    spare: Option<f64>,
}

/// 64 bits from a generator whose uniforms may have only 32.
pub fn seed(generator: &mut impl Generator) -> u64 {
    let mut half = || (generator.uniform() * 4_294_967_296.0) as u64;
    half() << 32 | half()
}

impl Stream {
    /// The `part`-th of the streams that `seed` gives.
    pub fn new(seed: u64, part: usize) -> Self {
        let scrambled = SplitMix(seed.wrapping_add(part as u64)).uniform().to_bits();
        Self {
            source: SplitMix(seed ^ scrambled),
            spare: None,
        }
    }

    /// Marsaglia and Tsang's rejection method, from a cubed normal variable.
    fn gamma(&mut self, shape: f64) -> f64 {
        if shape < 1.0 {
            return self.gamma(shape + 1.0) * self.uniform().powf(shape.recip());
        }
        let centre = shape - 1.0 / 3.0;
        loop {
            let z = self.normal();
            let cube = (1.0 + z / (9.0 * centre).sqrt()).powi(3);
            if self.uniform().ln() < 0.5 * z * z + centre * (1.0 - cube + cube.ln()) {
                return centre * cube;
            }
        }
    }
}

impl Generator for Stream {
    fn uniform(&mut self) -> f64 {
        self.source.uniform()
    }

    /// The polar method, which makes two at a time.
    fn normal(&mut self) -> f64 {
        if let Some(spare) = self.spare.take() {
            return spare;
        }
        loop {
            let (a, b) = (
                self.source.between(-1.0, 1.0),
                self.source.between(-1.0, 1.0),
            );
            let square = a * a + b * b;
            if square < 1.0 {
                let stretch = (-2.0 * square.ln() / square).sqrt();
                self.spare = Some(b * stretch);
                return a * stretch;
            }
        }
    }

    fn chi_square(&mut self, df: f64, ncp: f64) -> f64 {
        let along = (self.normal() + ncp.sqrt()).powi(2);
        along
            + if df > 1.0 {
                2.0 * self.gamma(0.5 * (df - 1.0))
            } else {
                0.0
            }
    }
}
