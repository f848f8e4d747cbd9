//! The distribution of a ratio, by the way that its matrices allow.

use std::sync::OnceLock;

use super::dense::DenseRatio;
use super::density::{Densities, HasAxes};
use super::diagonal::DiagonalRatio;
use super::pencil::ACCURACY;
use crate::distribution::Distribution;
use crate::error::Result;
use crate::exact::integrand::Quantity;
use crate::form::{Layout, Rounding};
use crate::matrix::forms::form::MatrixForm;
use crate::matrix::forms::residuals::Residuals;
use crate::matrix::forms::sparse::{Fallback, SparseLaw, SparsePencil};

/// Calls `work` with the tails of `top / bottom`, or with its densities in the place of upper tails.
/// The two forms must share `Sigma` and `mu`, which is projected. Each has an `A`, and no linear part
/// or shift.
pub(crate) fn with_ratio<T>(
    [top, bottom]: &[MatrixForm; 2],
    residuals: Option<&Residuals>,
    quantity: Quantity,
    threads: usize,
    work: impl FnOnce(&dyn Distribution) -> T,
) -> Result<T> {
    let restricted = OnceLock::new();
    let dense: &Fallback = &|| {
        let Some(residuals) = residuals else {
            let exact = Rounding::none(Layout::Polynomial);
            return by_weights([top, bottom], [exact; 2], quantity, threads);
        };
        let restrict = |form: &MatrixForm| -> Result<_> {
            let mut smaller = residuals.restricted(form, threads)?;
            let rounding = residuals.rounding(form).times(1.0 / smaller.scale);
            smaller.scale *= form.scale;
            Ok((smaller, rounding))
        };
        let pair = [restrict(top)?, restrict(bottom)?];
        let [top, bottom] = restricted.get_or_init(|| pair);
        by_weights([&top.0, &bottom.0], [top.1, bottom.1], quantity, threads)
    };
    if let Some(pencil) = SparsePencil::new((top, Some(bottom)), residuals, f64::INFINITY, threads)?
    {
        if let Some(law) =
            SparseLaw::new(pencil, quantity, ACCURACY, dense).with_denominator_judged()?
        {
            return Ok(work(&law));
        }
    }
    let law = dense()?;
    Ok(work(&*law))
}

fn by_weights<'a>(
    [top, bottom]: [&'a MatrixForm<'a>; 2],
    roundings: [Rounding; 2],
    quantity: Quantity,
    threads: usize,
) -> Result<Box<dyn Distribution + Send + 'a>> {
    fn boxed<'a>(
        ratio: impl HasAxes + Send + 'a,
        quantity: Quantity,
    ) -> Box<dyn Distribution + Send + 'a> {
        match quantity {
            Quantity::Tail => Box::new(ratio),
            Quantity::Density => Box::new(Densities(ratio)),
        }
    }
    Ok(if top.is_diagonal() && bottom.is_diagonal() {
        boxed(DiagonalRatio::new(top, bottom)?, quantity)
    } else {
        boxed(
            DenseRatio::new([top, bottom], roundings, threads)?,
            quantity,
        )
    })
}
