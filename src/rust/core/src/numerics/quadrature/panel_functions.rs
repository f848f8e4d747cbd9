//! Arithmetic on all the nodes of a panel at once.

use std::array::from_fn;

use super::lobatto_kronrod::POINTS;
use crate::simd::{dispatch, Lanes, Simd, WithSimd, MAX_WIDTH};

/// A number for each node.
pub(crate) type Nodes = [f64; POINTS];

#[derive(Clone, Copy)]
pub(crate) enum Function<'a> {
    /// With its argument held above -708.
    Exp,
    /// `1 - cos`, for an angle in `[0, pi]`.
    Versine,
    /// `ln(sin)`, likewise.
    LnSine,
    /// The logarithm of the polynomial with these coefficients, in ascending fours.
    LnPolynomial(&'a [f64]),
}

impl Function<'_> {
    pub(crate) fn at(self, nodes: &Nodes) -> Nodes {
        dispatch(Kernel(self, nodes))
    }
}

struct Kernel<'a>(Function<'a>, &'a Nodes);

impl WithSimd for Kernel<'_> {
    type Output = Nodes;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Nodes {
        let mut values = [0.0; POINTS.next_multiple_of(MAX_WIDTH)];
        values[..POINTS].copy_from_slice(self.1);
        for first in (0..POINTS).step_by(Lanes::<S>::WIDTH) {
            let x = Lanes::load(simd, &values[first..]);
            let image = match self.0 {
                Function::Exp => x.exp(),
                Function::Versine => {
                    let sine = (x * 0.5).sin_cos().0;
                    sine * sine * 2.0
                }
                Function::LnSine => x.sin_cos().0.max(x.constant(f64::MIN_POSITIVE)).ln(),
                Function::LnPolynomial(coefficients) => polynomial(x, coefficients).ln(),
            };
            image.store(&mut values[first..]);
        }
        from_fn(|k| values[k])
    }
}

/// Horner's rule in `x^4`, as four chains that do not wait for each other.
#[inline(always)]
fn polynomial<S: Simd>(x: Lanes<S>, coefficients: &[f64]) -> Lanes<S> {
    let square = x * x;
    let fourth = square * square;
    let mut sums = [x.constant(0.0); 4];
    for four in coefficients.chunks_exact(4).rev() {
        for (sum, &coefficient) in sums.iter_mut().zip(four) {
            *sum = sum.mul_add(fourth, x.constant(coefficient));
        }
    }
    sums[3]
        .mul_add(x, sums[2])
        .mul_add(square, sums[1].mul_add(x, sums[0]))
}
