//! Entry points that check, decompose and describe forms.

use extendr_api::prelude::*;

use crate::host::{doubles, guarded};
use crate::stored::{self, Stored};
use crate::value::Value;

#[extendr]
fn check_form_(form: Robj) -> Robj {
    guarded(|| stored::form(Value::of(&form)).map(drop))
}

/// The positions in a list of the elements that R must convert or refuse.
#[extendr]
fn unconverted_forms_(forms: Robj) -> Vec<f64> {
    let elements = Value::of(&forms).elements().zip(1..);
    let unconverted = elements.filter(|(element, _)| Stored::read(*element).is_none());
    unconverted
        .map(|(_, position): (_, u64)| position as f64)
        .collect()
}

#[extendr]
fn spectrum_(form: Robj, threads: f64) -> Robj {
    guarded(|| {
        let form = stored::form(Value::of(&form))?;
        let sum = form.weights(threads as usize)?;
        let column = |values: &[f64]| doubles(values.iter().copied());
        Ok(list!(
            lambda = column(sum.weights()),
            df = column(sum.df()),
            ncp = column(sum.ncp()),
            sigma = sum.sigma(),
            shift = sum.shift()
        ))
    })
}

#[extendr]
fn cumulants_(form: Robj, order: f64, threads: f64) -> Robj {
    guarded(|| {
        let form = stored::form(Value::of(&form))?;
        Ok(form.cumulants(order as usize, threads as usize)?.unscaled())
    })
}

extendr_module! {
    mod forms;
    fn check_form_;
    fn unconverted_forms_;
    fn spectrum_;
    fn cumulants_;
}
