//! Random numbers come from the host, so that its seed governs them.

pub trait Generator {
    /// Uniform on (0, 1).
    fn uniform(&mut self) -> f64;
    fn normal(&mut self) -> f64;
    fn chi_square(&mut self, df: f64, ncp: f64) -> f64;
}

/// 64 bits from a generator whose uniforms may have only 32.
pub fn seed(generator: &mut impl Generator) -> u64 {
    let mut half = || (generator.uniform() * 4_294_967_296.0) as u64;
    half() << 32 | half()
}

/// SplitMix64: a repeatable stream for starting vectors and tests, apart from the host's.
#[derive(Clone, Debug)]
pub struct SplitMix(pub u64);

impl SplitMix {
    /// Uniform on (0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = self.0;
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^= bits >> 31;
        ((bits >> 12) as f64 + 0.5) * f64::EPSILON
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.uniform()
    }
}
