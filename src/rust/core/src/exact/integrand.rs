//! The integrand on the hyperbola `z(u) = tilt (cosh u - 1) + i sinh u`.

use crate::simd::{ComplexLanes, Lanes, Simd, MAX_WIDTH};

/// Nodes are evaluated this many at a time, whatever the instruction set.
pub(crate) const BATCH: usize = MAX_WIDTH;

/// Terms whose slopes cancel also have curvature, which ends the integrand or the cancellation
/// by about here.
const CANCELLING_RADIUS: f64 = 100.0;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Quantity {
    Tail,
    Density,
}

/// The integrand at a batch of nodes, scaled to 1 at `u = 0`.
#[derive(Default)]
pub(crate) struct Batch {
    pub value: [f64; BATCH],
    /// The modulus of the complex number whose imaginary part is the value.
    pub size: [f64; BATCH],
    /// The real part of the exponent.
    pub growth: [f64; BATCH],
    /// The rounding error of the value, in units of epsilon.
    pub rounding: [f64; BATCH],
}

/// The generating function about the saddlepoint `c`, in the variable `z` of `s = c (1 + width z)`:
/// `K(s) - s q` is its value at `c`, plus `linear z + quadratic z^2`, plus the [`Terms`].
#[derive(Clone, Copy)]
pub(crate) struct Outline {
    pub width: f64,
    pub linear: f64,
    pub quadratic: f64,
    /// The sum of the sizes of the terms in `z`, which cancel at the saddlepoint.
    pub slope_size: f64,
    /// Whether the integrand dies away in the same direction at every distance, as it does where
    /// the weights that matter have one sign and there is no normal term.
    pub definite: bool,
}

/// The part of the exponent that comes from the chi-squares.
pub(crate) trait Terms {
    /// Gets ready for nodes out to `u`, and gives the number of roundings in each value there.
    /// `None` if it cannot reach so far.
    fn reach<S: Simd>(&mut self, simd: S, u: f64) -> Option<f64>;

    /// 0 at `z = 0`, and continuous from there.
    fn ln_mgf<S: Simd>(&self, z: ComplexLanes<S>) -> ComplexLanes<S>;
}

pub(crate) struct Integrand<T> {
    pub outline: Outline,
    pub terms: T,
    pub quantity: Quantity,
    /// The tilt that should suit the integrand best.
    pub natural_tilt: f64,
}

impl<T: Terms> Integrand<T> {
    /// Whether the integrand can fall fast and then stay level. A density's does near its
    /// logarithmic pole, with weights of both signs, where the level carries `exp(-ncp / 2)`.
    pub(crate) fn may_level_off(&self) -> bool {
        self.quantity == Quantity::Density && !self.outline.definite
    }

    /// The nodes `first, first + stride, ...`, if the terms reach them.
    #[inline(always)]
    pub(crate) fn batch<S: Simd>(
        &mut self,
        simd: S,
        tilt: f64,
        first: f64,
        stride: f64,
    ) -> Option<Batch> {
        let (outline, quantity) = (self.outline, self.quantity);
        let fixed_rounding = 8.0
            + self
                .terms
                .reach(simd, first + stride * (BATCH - 1) as f64)?;
        let mut batch = Batch::default();
        for start in (0..BATCH).step_by(Lanes::<S>::WIDTH) {
            let half_exp = (Lanes::counting_from(simd, start as f64) * stride + first).exp() * 0.5;
            let half_inverse = 0.25 / half_exp;
            let (sinh, cosh) = (half_exp - half_inverse, half_exp + half_inverse);
            let z = ComplexLanes::new((cosh - 1.0) * tilt, sinh);
            let mut measure = ComplexLanes::new(sinh * tilt, cosh);
            if quantity == Quantity::Tail {
                let conjugate =
                    ComplexLanes::new(z.re * outline.width + 1.0, z.im * -outline.width);
                measure = (measure * conjugate).scale(1.0 / conjugate.norm_sqr());
            }
            let outer = z.mul_add_real(z.constant(outline.quadratic), outline.linear) * z;
            let exponent = self.terms.ln_mgf(z) + outer;
            let (modulus, (sine, cosine)) = (exponent.re.exp(), exponent.im.sin_cos());
            let size = modulus * measure.norm_sqr().sqrt();
            // The parts of the exponent cancel at first, by as much as their slopes are steep.
            let parts = outer.re.abs() + outer.im.abs() + exponent.re.abs() + exponent.im.abs();
            let term_size = parts + cosh.min(cosh.constant(CANCELLING_RADIUS)) * outline.slope_size;
            (modulus * sine.mul_add(measure.re, cosine * measure.im))
                .store(&mut batch.value[start..]);
            size.store(&mut batch.size[start..]);
            exponent.re.store(&mut batch.growth[start..]);
            (size * (term_size * 2.0 + fixed_rounding)).store(&mut batch.rounding[start..]);
        }
        Some(batch)
    }
}
