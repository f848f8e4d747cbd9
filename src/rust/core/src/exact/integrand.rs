//! The integrand on the hyperbola `z(u) = tilt (cosh u - 1) + i sinh u`.

use super::saddle::Saddle;
use super::series::Folded;
use crate::simd::{ComplexLanes, Lanes, Simd, MAX_WIDTH};

/// Nodes are evaluated this many at a time, whatever the instruction set.
pub const BATCH: usize = MAX_WIDTH;

/// With fewer terms than this, folding the small ones does not pay.
const FOLD_FROM: usize = 64;

/// Terms whose slopes cancel also have curvature, which ends the integrand or the cancellation
/// by about here.
const CANCELLING_RADIUS: f64 = 100.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    Tail,
    Density,
}

/// The integrand at a batch of nodes, scaled to 1 at `u = 0`.
#[derive(Default)]
pub struct Batch {
    pub value: [f64; BATCH],
    /// The modulus of the complex number whose imaginary part is the value.
    pub size: [f64; BATCH],
    /// The real part of the exponent.
    pub growth: [f64; BATCH],
    /// The rounding error of the value, in units of epsilon.
    pub rounding: [f64; BATCH],
}

pub struct Integrand<'a> {
    saddle: &'a Saddle,
    df: &'a [f64],
    quantity: Quantity,
    terms: Option<Folded>,
}

impl<'a> Integrand<'a> {
    #[inline(always)]
    pub fn new(saddle: &'a Saddle, df: &'a [f64], quantity: Quantity) -> Self {
        Self {
            saddle,
            df,
            quantity,
            terms: None,
        }
    }

    /// The tilt that should suit the integrand best.
    ///
    /// Its size runs from 0.35 for a nearly normal integrand, which grows past 45 degrees, to 0.5
    /// where one weight dominates. Its sign is the way in which the integrand should die away.
    /// Far out that is where `exp(-s q)` does. But over the part of the contour that matters, a
    /// small weight only shifts q by its mean, which with weights of both signs can turn q round.
    #[inline(always)]
    pub fn natural_tilt(&self) -> f64 {
        const SMALL_RATE: f64 = 0.02;
        let saddle = self.saddle;
        let mut slope = saddle.linear;
        if !saddle.definite {
            for ((&rate, &df), &pull) in saddle.rates.iter().zip(self.df).zip(saddle.pulls.iter()) {
                let small = f64::from(u8::from(rate.abs() < SMALL_RATE));
                slope += 0.5 * small * rate * (df + pull);
            }
        }
        (0.35 + 0.15 * saddle.largest_rate.min(1.0)).copysign(-slope)
    }

    /// Whether the integrand dies away in the same direction at every distance.
    pub fn is_definite(&self) -> bool {
        self.saddle.definite
    }

    /// Whether the integrand can fall fast and then stay level. A density's does near its
    /// logarithmic pole, with weights of both signs, where the level carries `exp(-ncp / 2)`.
    pub fn may_level_off(&self) -> bool {
        self.quantity == Quantity::Density && !self.is_definite()
    }

    /// The nodes `first, first + stride, ...`
    #[inline(always)]
    pub fn batch<S: Simd>(&mut self, simd: S, tilt: f64, first: f64, stride: f64) -> Batch {
        let (saddle, quantity) = (self.saddle, self.quantity);
        let terms = self.terms_reaching(simd, first + stride * (BATCH - 1) as f64);
        let fixed_rounding = 8.0 + 0.5 * terms.large.product_length() as f64;
        let mut batch = Batch::default();
        for start in (0..BATCH).step_by(Lanes::<S>::WIDTH) {
            let half_exp = (Lanes::counting_from(simd, start as f64) * stride + first).exp() * 0.5;
            let half_inverse = 0.25 / half_exp;
            let (sinh, cosh) = (half_exp - half_inverse, half_exp + half_inverse);
            let z = ComplexLanes::new((cosh - 1.0) * tilt, sinh);
            let mut measure = ComplexLanes::new(sinh * tilt, cosh);
            if quantity == Quantity::Tail {
                let conjugate = ComplexLanes::new(z.re * saddle.width + 1.0, z.im * -saddle.width);
                measure = (measure * conjugate).scale(1.0 / conjugate.norm_sqr());
            }
            let outer = z.mul_add_real(z.constant(saddle.quadratic), saddle.linear) * z;
            let exponent = terms.ln_mgf(z) + outer;
            let (modulus, (sine, cosine)) = (exponent.re.exp(), exponent.im.sin_cos());
            let size = modulus * measure.norm_sqr().sqrt();
            // The parts of the exponent cancel at first, by as much as their slopes are steep.
            let parts = outer.re.abs() + outer.im.abs() + exponent.re.abs() + exponent.im.abs();
            let term_size = parts + cosh.min(cosh.constant(CANCELLING_RADIUS)) * saddle.slope_size;
            (modulus * sine.mul_add(measure.re, cosine * measure.im))
                .store(&mut batch.value[start..]);
            size.store(&mut batch.size[start..]);
            exponent.re.store(&mut batch.growth[start..]);
            (size * (term_size * 2.0 + fixed_rounding)).store(&mut batch.rounding[start..]);
        }
        batch
    }

    /// The terms, folded so as to hold out to the node `u`.
    #[inline(always)]
    fn terms_reaching<S: Simd>(&mut self, simd: S, u: f64) -> &Folded {
        let (rates, pulls) = (&self.saddle.rates, &self.saddle.pulls);
        if rates.len() < FOLD_FROM {
            if self.terms.is_none() {
                self.terms = Some(Folded::whole(rates, self.df, pulls));
            }
        } else {
            let radius = 0.6 * u.exp();
            if self
                .terms
                .as_ref()
                .is_none_or(|terms| terms.radius < radius)
            {
                // Most contours end within five times the radius of their second batch.
                let radius = (5.0 * radius).max(80.0);
                self.terms = Some(Folded::new(simd, rates, self.df, pulls, radius));
            }
        }
        self.terms.as_ref().expect("set above")
    }
}
