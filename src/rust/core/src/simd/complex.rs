//! A row of complex numbers.

use std::ops::{Add, Mul};

use super::{Lanes, Simd};

#[derive(Clone, Copy)]
pub(crate) struct ComplexLanes<S: Simd> {
    pub re: Lanes<S>,
    pub im: Lanes<S>,
}

impl<S: Simd> ComplexLanes<S> {
    #[inline(always)]
    pub(crate) fn new(re: Lanes<S>, im: Lanes<S>) -> Self {
        Self { re, im }
    }

    /// The real number `value` in every lane.
    #[inline(always)]
    pub(crate) fn constant(self, value: f64) -> Self {
        Self::new(self.re.constant(value), self.re.constant(0.0))
    }

    #[inline(always)]
    pub(crate) fn norm_sqr(self) -> Lanes<S> {
        self.re.mul_add(self.re, self.im * self.im)
    }

    #[inline(always)]
    pub(crate) fn scale(self, factor: Lanes<S>) -> Self {
        Self::new(self.re * factor, self.im * factor)
    }

    /// `self * other + addend`.
    #[inline(always)]
    pub(crate) fn mul_add_real(self, other: Self, addend: f64) -> Self {
        let re = self.re.mul_add(other.re, self.re.constant(addend));
        Self::new(
            self.im.neg_mul_add(other.im, re),
            self.re.mul_add(other.im, self.im * other.re),
        )
    }
}

impl<S: Simd> Add for ComplexLanes<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::new(self.re + other.re, self.im + other.im)
    }
}

impl<S: Simd> Mul for ComplexLanes<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self::new(
            self.im.neg_mul_add(other.im, self.re * other.re),
            self.re.mul_add(other.im, self.im * other.re),
        )
    }
}
