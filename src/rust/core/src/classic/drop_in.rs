//! A classical algorithm where it is sound and quick, and the exact method elsewhere.

use super::algorithm::{Algorithm, Request, FINEST_ACCURACY, RELATIVE_LIMIT};
use crate::distribution::Side;
use crate::exact;
use crate::form::ChisqSum;

/// The work allowed to an algorithm, about ten times that of the exact method: this much, and so
/// much more for each weight.
const WORK: f64 = 40_000.0;
const WORK_PER_WEIGHT: f64 = 640.0;

/// The range of relative accuracies that the exact method is asked for.
const EXACT_TOL: (f64, f64) = (1e-14, 1e-8);

pub struct DropIn<'a, A> {
    form: &'a ChisqSum,
    algorithm: Option<A>,
    request: Request,
}

pub struct Answer<Extra> {
    /// `P(Q > q)`.
    pub upper: f64,
    /// Its absolute error.
    pub error: f64,
    pub source: Source<Extra>,
}

pub enum Source<Extra> {
    /// The named algorithm, with what else it found.
    Algorithm(Extra),
    Exact,
    /// The exact method, with an error that is not small beside the tail.
    Doubtful,
}

impl<'a, A: Algorithm> DropIn<'a, A> {
    /// `build` gives the algorithm, if it applies to the form. `accuracy` is absolute.
    pub fn new(
        form: &'a ChisqSum,
        build: impl FnOnce(&'a ChisqSum) -> Option<A>,
        accuracy: f64,
        max_terms: f64,
    ) -> Self {
        // The algorithms take the distribution to be continuous.
        let worth_trying = accuracy >= FINEST_ACCURACY && !form.has_atom();
        let mut request = Request {
            accuracy,
            max_terms,
            max_work: WORK + WORK_PER_WEIGHT * form.len() as f64,
            least_tail: 0.0,
        };
        request.least_tail = request.aim() / RELATIVE_LIMIT;
        Self {
            form,
            algorithm: worth_trying.then(|| build(form)).flatten(),
            request,
        }
    }

    /// `q` may be infinite but is not NaN.
    pub fn answer(&self, q: f64) -> Answer<A::Extra> {
        self.by_algorithm(q).unwrap_or_else(|| self.by_exact(q))
    }

    /// The density by the exact method.
    pub fn density(&self, q: f64) -> f64 {
        exact::density(self.form, q, self.exact_tol()).ln.exp()
    }

    fn by_algorithm(&self, q: f64) -> Option<Answer<A::Extra>> {
        let (low, high) = self.form.support();
        let algorithm = self.algorithm.as_ref().filter(|_| low < q && q < high)?;
        let (estimate, extra) = algorithm.run(q, &self.request).ok()?;
        let error = estimate.error + f64::EPSILON;
        (estimate.resolves_tail() && error <= self.request.accuracy).then(|| Answer {
            upper: estimate.tail().p(Side::Upper),
            error,
            source: Source::Algorithm(extra),
        })
    }

    fn by_exact(&self, q: f64) -> Answer<A::Extra> {
        let tail = exact::tail(self.form, q, self.exact_tol());
        let (upper, smaller) = (tail.p(Side::Upper), tail.ln_p.exp());
        // Below the range of doubles, only an error as large as the logarithm could matter.
        let sound = tail.error < RELATIVE_LIMIT || (tail.ln_p + tail.error).exp() == 0.0;
        let error = if tail.error == 0.0 {
            0.0
        } else if sound {
            let rounding = (0.5 * f64::EPSILON * upper).min(smaller) + f64::from_bits(1);
            smaller * tail.error.min(1.0).exp_m1() + rounding
        } else {
            (tail.ln_p + tail.error).exp().min(1.0)
        };
        Answer {
            upper,
            error,
            source: if sound {
                Source::Exact
            } else {
                Source::Doubtful
            },
        }
    }

    fn exact_tol(&self) -> f64 {
        self.request.accuracy.clamp(EXACT_TOL.0, EXACT_TOL.1)
    }
}
