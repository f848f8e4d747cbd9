//! Quadrature rules over a spectrum.

/// A node of a quadrature rule over the spectrum.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub value: f64,
    pub weight: f64,
}

/// A quadrature rule, and the one of a step before, by which its error is judged.
#[derive(Default)]
pub(super) struct Rules {
    pub latest: Vec<Node>,
    pub earlier: Vec<Node>,
}
