//! Entry points.

use extendr_api::prelude::*;

extendr_module! {
    mod classic;
}
