//! Entry points that check, decompose and describe forms.

use extendr_api::prelude::*;

use crate::host::{doubles, guarded, with_problem};
use crate::stored;
use crate::value::Value;

#[extendr]
fn check_form_(form: Robj) -> Robj {
    guarded(|| stored::fresh_form(Value::of(&form)).map(drop))
}

/// The fields of a `chisq_sum`. The text of any warning is the attribute "problem".
#[extendr]
fn spectrum_(form: Robj, threads: f64) -> Robj {
    guarded(|| {
        let form = stored::form(Value::of(&form))?;
        let sum = form.weights(threads as usize)?;
        let column = |values: &[f64]| doubles(values.iter().copied());
        let mut fields = vec![
            ("lambda", column(sum.weights())),
            ("df", column(sum.df())),
            ("ncp", column(sum.ncp())),
            ("sigma", sum.sigma().into()),
            ("shift", sum.shift().into()),
        ];
        if let Some(numbers) = stored::rounding_numbers(&sum) {
            let mut rounding = column(&numbers);
            rounding
                .set_names(stored::ROUNDING_NAMES)
                .expect("a name for each number");
            fields.push(("rounding", rounding));
        }
        Ok(with_problem(List::from_pairs(fields).into(), sum.caveat()))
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
    fn spectrum_;
    fn cumulants_;
}
