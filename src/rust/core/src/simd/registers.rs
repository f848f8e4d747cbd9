//! Single registers, for kernels that fill the register file themselves.

use pulp::Simd;

use crate::runtime::Scratch;

/// The most doubles in a register, and the number in a cache line.
pub(crate) const MAX_LANES: usize = 8;

/// Doubles that start at a cache line.
pub(crate) struct Aligned {
    values: Scratch,
    first: usize,
}

impl Aligned {
    pub(crate) fn zeros(length: usize) -> Self {
        let mut values = Scratch::zeros(length.saturating_add(MAX_LANES));
        let first = values.as_ptr().addr().wrapping_neg() / size_of::<f64>() % MAX_LANES;
        values.truncate(first + length);
        Self { values, first }
    }

    #[inline(always)]
    pub(crate) fn values(&self) -> &[f64] {
        &self.values[self.first..]
    }

    #[inline(always)]
    pub(crate) fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values[self.first..]
    }
}

/// The first register's worth of the slice.
#[inline(always)]
pub(crate) fn load<S: Simd>(values: &[f64]) -> S::f64s {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..S::F64_LANES]))
}

#[inline(always)]
pub(crate) fn store<S: Simd>(values: &mut [f64], register: S::f64s) {
    values[..S::F64_LANES].copy_from_slice(bytemuck::cast_slice(&[register]));
}

/// `before` in the lanes below `lane`, `at` in that one, and `after` in those above.
pub(crate) struct Step([f64; 2 * MAX_LANES + 1]);

impl Step {
    pub(crate) const fn new(before: f64, at: f64, after: f64) -> Self {
        let mut values = [after; 2 * MAX_LANES + 1];
        let mut lane = 0;
        while lane < MAX_LANES {
            values[lane] = before;
            lane += 1;
        }
        values[MAX_LANES] = at;
        Self(values)
    }

    /// The register that holds positions `first..`, for a step at `position`.
    #[inline(always)]
    pub(crate) fn at<S: Simd>(&self, position: usize, first: usize) -> S::f64s {
        let offset = (MAX_LANES + first).saturating_sub(position);
        load::<S>(&self.0[offset.min(MAX_LANES + 1)..])
    }
}

/// The sum of the lanes of each register, in an order that lets them share their shuffles.
#[inline(always)]
pub(crate) fn sums_of_four<S: Simd>(simd: S, registers: [S::f64s; 4]) -> [f64; 4] {
    #[cfg(target_arch = "x86_64")]
    if let (true, Some(pulp::x86::V3 { avx, .. })) = (S::F64_LANES >= 4, as_avx2(simd)) {
        let quarters: &[[f64; 4]] = bytemuck::cast_slice(&registers);
        let mut folded = [avx._mm256_setzero_pd(); 4];
        for (sum, parts) in folded.iter_mut().zip(quarters.chunks(S::F64_LANES / 4)) {
            *sum = pulp::cast(parts[0]);
            for &part in &parts[1..] {
                *sum = avx._mm256_add_pd(*sum, pulp::cast(part));
            }
        }
        let [a, b, c, d] = folded;
        let ab = avx._mm256_add_pd(avx._mm256_unpacklo_pd(a, b), avx._mm256_unpackhi_pd(a, b));
        let cd = avx._mm256_add_pd(avx._mm256_unpacklo_pd(c, d), avx._mm256_unpackhi_pd(c, d));
        let crossed = avx._mm256_permute2f128_pd::<0x21>(ab, cd);
        return pulp::cast(avx._mm256_add_pd(crossed, avx._mm256_blend_pd::<0b1100>(ab, cd)));
    }
    let [a, b, c, d] = registers;
    [
        simd.reduce_sum_f64s(a),
        simd.reduce_sum_f64s(b),
        simd.reduce_sum_f64s(c),
        simd.reduce_sum_f64s(d),
    ]
}

/// The proof of AVX2 that an instruction set carries, if any. The compiler settles which.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn as_avx2<S: Simd>(simd: S) -> Option<pulp::x86::V3> {
    let simd: &dyn std::any::Any = &simd;
    #[cfg(feature = "avx512")]
    if let Some(wider) = simd.downcast_ref::<pulp::x86::V4>() {
        return Some(**wider);
    }
    #[cfg(test)]
    if simd.is::<pulp::Scalar512b>() {
        return pulp::x86::V3::try_new();
    }
    simd.downcast_ref().copied()
}

/// Runs a closure, which must be `#[inline(always)]`, as a function of its own for this
/// instruction set: on another thread, or to give a hot loop all the registers.
#[inline(always)]
pub(crate) fn compiled_for<S: Simd, T>(simd: S, work: impl FnOnce() -> T) -> T {
    simd.vectorize(work)
}
