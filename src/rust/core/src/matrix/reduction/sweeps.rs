//! One implicit QR step, with Wilkinson's shift, on an unreduced symmetric tridiagonal block.

/// The eigenvalue of the last 2 x 2 block that is nearer to its last entry.
fn wilkinson_shift(diagonal: &[f64], corner_square: f64) -> f64 {
    let last = diagonal.len() - 1;
    let half_gap = 0.5 * (diagonal[last - 1] - diagonal[last]);
    let radius = (half_gap * half_gap + corner_square).sqrt();
    diagonal[last] - corner_square / (half_gap + radius.copysign(half_gap))
}

/// The step for eigenvalues alone, on the squares of the off-diagonal entries, after Pal, Walker
/// and Kahan. It takes no square root, and each rotation waits on one division only.
pub fn sweep_squares(diagonal: &mut [f64], squares: &mut [f64]) {
    let last = squares.len();
    let shift = wilkinson_shift(diagonal, squares[last - 1]);
    // `gamma` is the shifted diagonal entry in hand, and `pivot` the square of R's entry there.
    let mut gamma = diagonal[0] - shift;
    let (mut pivot, mut cosine_square, mut sine_square) = (gamma * gamma, 1.0, 0.0);
    for k in 0..last {
        let (square, before) = (squares[k], gamma);
        let total = pivot + square;
        if k > 0 {
            squares[k - 1] = sine_square * total;
        }
        let mixed = pivot * (diagonal[k + 1] - shift) - square * before;
        // A pivot this small has no effect on the eigenvalues, and is taken as zero.
        if pivot > 1e-200 {
            let inverse = 1.0 / (total * pivot);
            let over_total = pivot * inverse;
            (cosine_square, sine_square) = (pivot * over_total, square * over_total);
            (gamma, pivot) = (mixed * over_total, mixed * (mixed * inverse));
        } else {
            (gamma, pivot) = (-before, cosine_square * square);
            (cosine_square, sine_square) = (0.0, 1.0);
        }
        diagonal[k] = before + (diagonal[k + 1] - gamma);
    }
    squares[last - 1] = sine_square * pivot;
    diagonal[last] = shift + gamma;
}

/// The step that also turns `axis`: a rotation makes a bulge, and the next ones chase it out.
pub fn sweep_with_axis(diagonal: &mut [f64], beside: &mut [f64], axis: &mut [f64]) {
    let last = beside.len();
    let shift = wilkinson_shift(diagonal, beside[last - 1].powi(2));
    // `lead` is the entry that the next rotation keeps, and `moved` what the last one moved down.
    let (mut cosine, mut sine, mut moved) = (1.0, 1.0, 0.0);
    let mut lead = diagonal[0] - shift;
    for k in 0..last {
        let (bulge, coupling) = (sine * beside[k], cosine * beside[k]);
        let mut length = (lead * lead + bulge * bulge).sqrt();
        if length < 1e-140 {
            length = lead.hypot(bulge);
        }
        if k > 0 {
            beside[k - 1] = length;
        }
        (cosine, sine) = if length > 0.0 {
            (lead / length, bulge / length)
        } else {
            (1.0, 0.0)
        };
        let here = diagonal[k] - moved;
        let mixed = (diagonal[k + 1] - here) * sine + 2.0 * coupling * cosine;
        moved = sine * mixed;
        diagonal[k] = here + moved;
        lead = cosine * mixed - coupling;
        let (upper, lower) = (axis[k], axis[k + 1]);
        (axis[k], axis[k + 1]) = (cosine * upper + sine * lower, cosine * lower - sine * upper);
    }
    diagonal[last] -= moved;
    beside[last - 1] = lead;
}
