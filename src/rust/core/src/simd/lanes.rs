//! A row of doubles with ordinary operators.

use std::ops::{Add, Div, Mul, Neg, Sub};

use pulp::Simd;

/// The most lanes that any instruction set gives. Pad arrays to a multiple of it.
pub(crate) const MAX_WIDTH: usize = 16;

const SIGN_BIT: u64 = 1 << 63;

/// Two registers of doubles. The kernels are long dependency chains, and a second register fills
/// the cycles that the first one waits.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd> {
    simd: S,
    halves: [S::f64s; 2],
}

/// The outcome of a comparison in each lane.
#[derive(Clone, Copy)]
pub struct Mask<S: Simd>([S::m64s; 2]);

/// Applies a pulp method to each register of the operands.
macro_rules! on_halves {
    ($simd:expr, $method:ident, $($operand:expr),+) => {
        [$simd.$method($($operand[0]),+), $simd.$method($($operand[1]),+)]
    };
}

macro_rules! lane_methods {
    ($($(#[$doc:meta])* $name:ident($($other:ident),*) = $method:ident;)+) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub fn $name(self $(, $other: Self)*) -> Self {
            self.with(on_halves!(self.simd, $method, self.halves $(, $other.halves)*))
        }
    )+};
}

macro_rules! bit_methods {
    ($($(#[$doc:meta])* $name:ident = $method:ident;)+) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub fn $name(self, other: Self) -> Self {
            self.with_bits(on_halves!(self.simd, $method, self.bits(), other.bits()))
        }
    )+};
}

impl<S: Simd> Lanes<S> {
    pub const WIDTH: usize = 2 * S::F64_LANES;

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        let halves = [simd.splat_f64s(value); 2];
        Self { simd, halves }
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    /// The double with these bits in every lane.
    #[inline(always)]
    pub fn constant_bits(self, bits: u64) -> Self {
        self.constant(f64::from_bits(bits))
    }

    /// `first, first + 1, first + 2, ...`
    #[inline(always)]
    pub fn counting_from(simd: S, first: f64) -> Self {
        const OFFSETS: [f64; MAX_WIDTH] = [
            0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.,
        ];
        Self::load(simd, &OFFSETS) + first
    }

    /// The first `WIDTH` values of the slice.
    #[inline(always)]
    pub fn load(simd: S, values: &[f64]) -> Self {
        let halves = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..Self::WIDTH]));
        Self { simd, halves }
    }

    /// As [`Self::load`], with zeros past the end of a short slice.
    #[inline(always)]
    pub fn load_padded(simd: S, values: &[f64]) -> Self {
        if values.len() >= Self::WIDTH {
            return Self::load(simd, values);
        }
        let (first, second) = values.split_at(values.len().min(S::F64_LANES));
        let halves = on_halves!(simd, partial_load_f64s, [first, second]);
        Self { simd, halves }
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[f64] {
        bytemuck::cast_slice(&self.halves)
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f64]) {
        values[..Self::WIDTH].copy_from_slice(self.as_slice());
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [first, second] = self.halves;
        self.simd.reduce_sum_f64s(self.simd.add_f64s(first, second))
    }

    #[inline(always)]
    pub fn largest(self) -> f64 {
        let [first, second] = self.halves;
        self.simd.reduce_max_f64s(self.simd.max_f64s(first, second))
    }

    lane_methods! {
        abs() = abs_f64s;
        sqrt() = sqrt_f64s;
        min(other) = min_f64s;
        max(other) = max_f64s;
        /// `self * factor + addend`, fused where the processor can.
        mul_add(factor, addend) = mul_add_e_f64s;
        /// `addend - self * factor`, likewise.
        neg_mul_add(factor, addend) = negate_mul_add_e_f64s;
    }

    bit_methods! {
        and_bits = and_u64s;
        or_bits = or_u64s;
        xor_bits = xor_u64s;
        /// Adds the bit patterns as wrapping integers.
        add_bits = add_u64s;
        /// Subtracts the bit patterns as wrapping integers.
        sub_bits = sub_u64s;
    }

    /// Shifts each lane's bit pattern left, or right for a negative count.
    #[inline(always)]
    pub fn shift_bits(mut self, left: i32) -> Self {
        // pulp has no 64-bit shift; the compiler turns this loop into one.
        for bits in bytemuck::cast_slice_mut::<_, u64>(&mut self.halves) {
            *bits = if left >= 0 {
                *bits << left
            } else {
                *bits >> -left
            };
        }
        self
    }

    /// Bit patterns that are integers below `2^52`, as doubles.
    #[inline(always)]
    pub fn bits_as_number(self) -> Self {
        let offset = self.constant(1.0 / f64::EPSILON);
        self.or_bits(offset) - offset
    }

    /// `self`, negated where the sign bit of `sign` is set.
    #[inline(always)]
    pub fn times_sign_of(self, sign: Self) -> Self {
        self.xor_bits(sign.and_bits(self.constant_bits(SIGN_BIT)))
    }

    #[inline(always)]
    pub fn less_than(self, other: Self) -> Mask<S> {
        let (left, right) = (self.halves, other.halves);
        Mask(on_halves!(self.simd, less_than_f64s, left, right))
    }

    /// `sum_k coefficients[k] self^k`, by Horner's rule.
    #[inline(always)]
    pub fn polynomial(self, coefficients: &[f64]) -> Self {
        let (&top, rest) = coefficients.split_last().unwrap_or((&0.0, &[]));
        let mut value = self.constant(top);
        for &coefficient in rest.iter().rev() {
            value = value.mul_add(self, self.constant(coefficient));
        }
        value
    }

    #[inline(always)]
    fn with(self, halves: [S::f64s; 2]) -> Self {
        Self { halves, ..self }
    }

    #[inline(always)]
    fn bits(self) -> [S::u64s; 2] {
        on_halves!(self.simd, transmute_u64s_f64s, self.halves)
    }

    #[inline(always)]
    fn with_bits(self, bits: [S::u64s; 2]) -> Self {
        self.with(on_halves!(self.simd, transmute_f64s_u64s, bits))
    }
}

impl<S: Simd> Mask<S> {
    #[inline(always)]
    pub fn select(self, if_true: Lanes<S>, if_false: Lanes<S>) -> Lanes<S> {
        let (yes, no) = (if_true.halves, if_false.halves);
        if_true.with(on_halves!(if_true.simd, select_f64s, self.0, yes, no))
    }
}

macro_rules! operators {
    ($($operator:ident::$name:ident = $method:ident;)+) => {$(
        impl<S: Simd> $operator for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                self.with(on_halves!(self.simd, $method, self.halves, other.halves))
            }
        }

        impl<S: Simd> $operator<f64> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $name(self, other: f64) -> Self {
                self.$name(self.constant(other))
            }
        }

        impl<S: Simd> $operator<Lanes<S>> for f64 {
            type Output = Lanes<S>;
            #[inline(always)]
            fn $name(self, other: Lanes<S>) -> Lanes<S> {
                other.constant(self).$name(other)
            }
        }
    )+};
}

operators! {
    Add::add = add_f64s;
    Sub::sub = sub_f64s;
    Mul::mul = mul_f64s;
    Div::div = div_f64s;
}

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.xor_bits(self.constant_bits(SIGN_BIT))
    }
}
