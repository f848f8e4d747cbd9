//! Differences of logarithms that would cancel if they were taken literally.

use num_complex::Complex64;
pub(crate) use statrs::consts::LN_SQRT_2PI;

/// From here on, seven terms of Stirling's series reach double precision.
pub(crate) const STIRLING_FROM: f64 = 10.0;

/// `B_2k / (2k (2k - 1))`.
const STIRLING: [f64; 7] = [
    1.0 / 12.0,
    -1.0 / 360.0,
    1.0 / 1260.0,
    -1.0 / 1680.0,
    1.0 / 1188.0,
    -691.0 / 360_360.0,
    1.0 / 156.0,
];

/// `u - ln(1 + u)`, to full relative precision. `ln_ratio` gives `ln(1 + u)`, and is asked only
/// where `u` is not small, so that the caller can keep a tiny `1 + u` from being rounded.
pub(crate) fn tangent_gap(u: f64, ln_ratio: impl FnOnce() -> f64) -> f64 {
    // ln(1 + u) = 2 atanh(w), and u - 2w = uw.
    let w = u / (2.0 + u);
    if w.abs() < 0.25 {
        let square = w * w;
        let odd = |sum: f64, k: u8| sum * square + 1.0 / f64::from(2 * k + 3);
        w * (u - 2.0 * square * (0..12).rev().fold(0.0, odd))
    } else {
        u - ln_ratio()
    }
}

/// `ln(x / y)`, even where the ratio is out of range.
pub(crate) fn ln_ratio(x: f64, y: f64) -> f64 {
    let ratio = x / y;
    if ratio.is_normal() {
        ratio.ln()
    } else {
        x.ln() - y.ln()
    }
}

/// `ln(1 + z)`, without rounding `1 + z` where `z` is small.
pub(crate) fn complex_ln_1p(z: Complex64) -> Complex64 {
    let sum = 1.0 + z;
    match z.norm_sqr() {
        square if square < 0.25 => Complex64::new(0.5 * (2.0 * z.re + square).ln_1p(), sum.arg()),
        _ => sum.ln(),
    }
}

/// `ln Gamma(a) - ((a - 1/2) ln a - a + ln sqrt(2 pi))`.
pub(crate) fn stirling_remainder(a: f64) -> f64 {
    if a < STIRLING_FROM {
        return libm::lgamma(a) - (a - 0.5) * a.ln() + a - LN_SQRT_2PI;
    }
    let square = 1.0 / (a * a);
    STIRLING.iter().rev().fold(0.0, |sum, c| sum * square + c) / a
}

/// `ln(Gamma(b + a) / Gamma(b))` for `a <= 1`, with an error in proportion to `a`.
pub(crate) fn ln_rising(mut b: f64, a: f64) -> f64 {
    let mut sum = 0.0;
    while b < STIRLING_FROM {
        sum -= (a / b).ln_1p();
        b += 1.0;
    }
    let growth = (a / b).ln_1p();
    let mut power = 1.0 / b;
    for (k, c) in STIRLING.iter().enumerate() {
        sum += c * power * (-((2 * k + 1) as f64) * growth).exp_m1();
        power /= b * b;
    }
    sum + a * b.ln() + ((b + a - 0.5) * growth - a)
}
