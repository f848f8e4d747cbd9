//! A whitened form as a form in its own right, on which the sketches can work.

use super::congruence::Congruent;
use super::form::{MatrixForm, Standard};
use super::root::Root;
use super::whitened::Whitened;
use crate::matrix::storage::dense::Dense;

/// The most error in `L'AL`, as a share of its largest entry. It is a hundredth of what a sketch in
/// single precision allows for. Only the exact method can tell what becomes of a larger one.
const MOST_ROUNDING: f64 = 1e-8;

impl MatrixForm<'_> {
    /// The same distribution with the identity for Sigma. `None` unless Sigma has entries of its own and
    /// a root, and little cancels in the products with it.
    pub(crate) fn standardised(&self, threads: usize) -> Option<&MatrixForm<'static>> {
        let build = || {
            (!self.sigma.is_gram()).then_some(())?;
            let root = Root::of_semi_definite(&self.sigma, 1.0, threads).ok()??;
            (root.positive > 0).then_some(())?;
            let whitened = Whitened::new(self, &root, threads).ok()?;
            let linear = whitened.linear.map(|b| scaled(b, 2.0));
            let a = whitened.square.into_symmetric();
            Some(Box::new(Standard {
                form: (self.with_standard_normals(a, linear, whitened.rounding)).ok()?,
                constant: whitened.constant,
                is_anchored: whitened.is_anchored,
            }))
        };
        let form = &self.standard.get_or_init(build).as_ref()?.form;
        let (lost, size) = (&form.inherited, form.a.as_ref()?.largest_entry());
        // The coupling with a direction that the root has dropped is of the second order.
        let share = lost.matrix / size + (lost.root_coupling / size).powi(2);
        (share <= MOST_ROUNDING).then_some(form)
    }

    /// What `Whitened::new` gives, to the last bit, if [`Self::standardised`] has been there.
    pub(super) fn whitened_already(&self) -> Option<Whitened<'_>> {
        let standard = self.standard.get()?.as_ref()?;
        Some(Whitened {
            square: Congruent::borrowing(standard.form.a.as_ref()?),
            linear: (standard.form.linear.clone()).map(|linear| scaled(linear, 0.5)),
            constant: standard.constant,
            rounding: standard.form.inherited,
            is_anchored: standard.is_anchored,
        })
    }
}

fn scaled(mut vector: Dense, factor: f64) -> Dense {
    vector.values_mut().iter_mut().for_each(|x| *x *= factor);
    vector
}
