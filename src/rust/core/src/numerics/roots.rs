//! Roots of increasing functions.

/// A point and the function's value there.
type Sample = (f64, f64);

/// The root of an increasing `f`, searched outward from `start` in doubling steps and kept within
/// `limits`; the nearer limit if there is no root between them. It stops where `|f| <= f_tol` or
/// the bracket is narrower than `x_tol`. `f` may be infinite. A step that meets NaN is taken back
/// and shortened, and the result is NaN if that keeps happening.
pub(crate) fn solve_increasing(
    mut f: impl FnMut(f64) -> f64,
    start: f64,
    mut step: f64,
    limits: (f64, f64),
    x_tol: f64,
    f_tol: f64,
) -> f64 {
    let mut near = (start, f(start));
    let mut retreats = 0;
    loop {
        if near.1.is_nan() || retreats > 12 {
            return f64::NAN;
        }
        let x = (near.0 - step.copysign(near.1)).clamp(limits.0, limits.1);
        if near.1.abs() <= f_tol || x == near.0 {
            return near.0;
        }
        let far = (x, f(x));
        if far.1.is_nan() {
            (retreats, step) = (retreats + 1, 0.25 * step);
        } else if (far.1 < 0.0) != (near.1 < 0.0) {
            return refine(f, far, near, x_tol, f_tol);
        } else {
            (near, step) = (far, 2.0 * step);
        }
    }
}

/// Chandrupatla's method on a bracket: inverse quadratic interpolation where the three latest
/// samples make it safe, and bisection elsewhere.
fn refine(
    mut f: impl FnMut(f64) -> f64,
    mut newest: Sample,
    mut across: Sample,
    x_tol: f64,
    f_tol: f64,
) -> f64 {
    let secant = newest.1 / (newest.1 - across.1);
    let mut fraction = if secant > 0.0 && secant < 1.0 {
        secant
    } else {
        0.5
    };
    for _ in 0..300 {
        let best = if newest.1.abs() < across.1.abs() {
            newest
        } else {
            across
        };
        let width = across.0 - newest.0;
        let margin = (f64::EPSILON * best.0.abs() + 0.5 * x_tol) / width.abs();
        if best.1.abs() <= f_tol || margin >= 0.5 {
            return best.0;
        }
        let x = newest.0 + fraction.clamp(margin, 1.0 - margin) * width;
        let sample = (x, f(x));
        if sample.1.is_nan() {
            return f64::NAN;
        }
        let dropped = if (sample.1 < 0.0) == (newest.1 < 0.0) {
            newest
        } else {
            std::mem::replace(&mut across, newest)
        };
        newest = sample;
        fraction = interpolated_fraction(newest, across, dropped).unwrap_or(0.5);
    }
    newest.0
}

/// How far from `a` towards `b` the inverse parabola through the samples has its root, if that
/// parabola is monotone there.
fn interpolated_fraction((a, fa): Sample, (b, fb): Sample, (c, fc): Sample) -> Option<f64> {
    let position = (a - b) / (c - b);
    let level = (fa - fb) / (fc - fb);
    (level * level < position && (1.0 - level).powi(2) < 1.0 - position).then(|| {
        fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_distant_root_past_infinite_values() {
        let f = |x: f64| x.max(0.0).ln() - 3.0;
        let root = solve_increasing(f, -50.0, 1.0, (-1e3, 1e3), 0.0, 0.0);
        assert!((root / 3f64.exp() - 1.0).abs() < 1e-15);
    }

    #[test]
    fn stops_at_the_limit_when_there_is_no_root() {
        assert_eq!(
            solve_increasing(f64::exp, 0.0, 1.0, (-9.0, 9.0), 0.0, 0.0),
            -9.0
        );
    }
}
