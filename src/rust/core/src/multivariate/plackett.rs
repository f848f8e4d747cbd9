//! How the lower tail changes with one correlation.
//!
//! By Plackett's argument, `dF/dr` is an integral over the angle between the two vectors that
//! have correlation `r`, when both have length `sqrt(x)`:
//!
//! `dF/dr = 2 (x/2)^(df-1) Gamma(shape)^-2 v^-shape E[cos exp(-x (1 - r cos) / v) P]`,
//!
//! where `v = 1 - r^2` and `P` is the chance that the other vectors are then inside the ball.

use std::f64::consts::{LN_2, PI};

use super::marginal::Marginal;
use super::quadrature::{ln_negligible, Mesh};
use super::scaled::Scaled;

pub struct Slope<'a> {
    pub marginal: &'a Marginal,
    pub x: f64,
    pub r: f64,
    /// `1 - r^2`, which the caller may know better than `r` does.
    pub v: f64,
    pub tolerance: f64,
}

impl Slope<'_> {
    /// `exp(ln_weight) dF/dr`. `cut` refines the mesh of angles where `P` changes quickly, and
    /// `inside` gives `P` from `1 - cos` and the logarithm of the floor for its own error.
    pub fn evaluate(
        &self,
        ln_weight: f64,
        ln_floor: f64,
        cut: impl FnOnce(&mut Mesh),
        inside: impl Fn(f64, f64) -> Scaled,
    ) -> Scaled {
        let Self {
            marginal,
            x,
            r,
            v,
            tolerance,
        } = *self;
        let tilt = x * r / v;
        let ln_weight = ln_weight + LN_2 + (marginal.df - 1.0) * (x.ln() - LN_2)
            - 2.0 * marginal.ln_gamma
            - marginal.shape * v.ln()
            - x / (1.0 + r);
        let mesh = || {
            let mut mesh = Mesh::new(0.0, PI);
            marginal.resolve_angle(&mut mesh, tilt);
            cut(&mut mesh);
            mesh
        };
        let ln_slight = ln_negligible(0.0, tolerance);
        marginal.mean_over_angle(mesh, ln_floor, tolerance, |versine, ln_density| {
            let ln = ln_weight + ln_density - tilt * versine;
            if ln < ln_floor + ln_slight {
                return Scaled::ZERO;
            }
            inside(versine, ln_floor - ln - 1.0).times_exp(ln) * (1.0 - versine)
        })
    }
}
