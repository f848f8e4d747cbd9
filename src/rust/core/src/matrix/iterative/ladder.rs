//! Stand-ins for one form, of increasing accuracy, each built when it is first wanted.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::census::Effort;
use super::krylov::Krylov;
use super::operator::Operator;
use super::sketch::{new_search, Sketch, BLOCK};
use super::stand_in::StandIn;
use crate::error::Result;
use crate::matrix::forms::form::MatrixForm;
use crate::matrix::moments::rough::Traces;
use crate::matrix::moments::{cost, first_trace::first_trace, traces::traces};

/// For each stage: the steps of the search for eigenvalues, the probes, and their steps. Three
/// steps are the fewest whose Gauss rule is exact for the four powers that have traces.
const EFFORTS: [(usize, usize, usize); STAGES] = [
    (5, 16, 3),
    (10, 32, 3),
    (15, 48, 4),
    (24, 64, 5),
    (36, 96, 6),
];
/// The same beside traces in single precision. They are cheap enough to be used often, and leave so
/// little to count that the rule's own error matters more than the number of probes.
const DEEP_EFFORTS: [(usize, usize, usize); STAGES] = [
    (5, 16, 4),
    (10, 32, 4),
    (15, 32, 5),
    (24, 64, 6),
    (36, 96, 7),
];
pub(super) const STAGES: usize = 5;
/// The numbers of exact traces worth having. One costs a pass over the entries, and so do two
/// unless A is general; four cost a product of matrices. Three are on offer only in single
/// precision, where they cost half as much as four.
pub(super) const ORDERS: [usize; 4] = [1, 2, 3, 4];

/// Later stages are left out if their vectors would hold more doubles than this.
const MOST_STORED: usize = 1 << 26;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Rung {
    pub stage: usize,
    pub order: usize,
}

pub(super) struct Ladder<'a> {
    pub form: &'a MatrixForm<'a>,
    pub operator: Operator<'a>,
    may_be_rough: bool,
    threads: usize,
    search: Mutex<Option<Krylov>>,
    sketches: [OnceLock<Result<Arc<Sketch>>>; STAGES],
    traces: [OnceLock<Traces>; ORDERS.len()],
    stand_ins: [[OnceLock<Result<StandIn>>; ORDERS.len()]; STAGES],
    product_cost: f64,
    trace_costs: [f64; ORDERS.len()],
    /// Whether more than two traces come in single precision.
    pub has_rough_traces: bool,
}

impl<'a> Ladder<'a> {
    pub(crate) fn new(form: &'a MatrixForm<'a>, may_be_rough: bool, threads: usize) -> Self {
        let operator = Operator::new(form, may_be_rough, threads);
        let share = if operator.is_rough { 0.4 } else { 1.0 };
        let (precise, rough) = (cost::traces(form, 4), cost::rough_traces(form, 4));
        let has_rough_traces = may_be_rough && rough < precise;
        let (third, fourth) = match has_rough_traces {
            true => (cost::rough_traces(form, 3), rough),
            false => (f64::INFINITY, precise),
        };
        Self {
            form,
            operator,
            may_be_rough,
            threads,
            search: Mutex::default(),
            sketches: Default::default(),
            traces: Default::default(),
            stand_ins: Default::default(),
            product_cost: share * cost::product(form),
            trace_costs: [0.0, cost::traces(form, 2), third, fourth],
            has_rough_traces,
        }
    }

    pub(crate) fn stand_in(&self, rung: Rung) -> Result<&StandIn> {
        let slot = rung.order - 1;
        let built = self.stand_ins[rung.stage][slot].get_or_init(|| {
            let sketch = self.sketch(rung.stage)?;
            let traces = self.traces[slot].get_or_init(|| self.traces(rung.order));
            StandIn::new(self.form, sketch, traces)
        });
        built.as_ref().map_err(Clone::clone)
    }

    /// Spares the ladder a pass over the entries.
    pub(crate) fn take_second_trace(&self, second: f64) {
        self.traces[1].get_or_init(|| Traces {
            values: vec![first_trace(&self.form.sigma, self.form.a.as_ref()), second],
            ..Traces::default()
        });
    }

    fn traces(&self, order: usize) -> Traces {
        let (form, is_rough) = (self.form, self.has_rough_traces && order > 2);
        match is_rough.then(|| self.operator.rough()).flatten() {
            Some(rough) => {
                let first = first_trace(&form.sigma, form.a.as_ref());
                rough.traces(first, order, self.threads)
            }
            None => Traces {
                values: traces(form, order, self.threads),
                ..Traces::default()
            },
        }
    }

    pub(crate) fn sketch(&self, stage: usize) -> Result<Arc<Sketch>> {
        let build = || {
            // The search is out of its place while it grows, so an interrupt leaves none half made.
            let mut place = self.search.lock().unwrap_or_else(PoisonError::into_inner);
            let mut search = place.take().unwrap_or_else(|| new_search(&self.operator));
            let sketch = Sketch::new(&self.operator, &mut search, self.effort(stage));
            *place = Some(search);
            sketch.map(Arc::new)
        };
        self.sketches[stage].get_or_init(build).clone()
    }

    fn effort(&self, stage: usize) -> Effort {
        // A Gram matrix must be formed for its traces, so it seldom has them.
        let is_deep = self.has_rough_traces && !self.form.sigma.is_gram();
        let (steps, probes, probe_steps) = [EFFORTS, DEEP_EFFORTS][usize::from(is_deep)][stage];
        // Without symmetry, a step adds one degree to the probes' rule and not two, so it takes two
        // more to reach the fourth power, and three more to go beyond it. A tight `tol` gets one
        // more after the first stage.
        let extra = (2 + usize::from(is_deep)) * usize::from(!self.operator.is_symmetric())
            + usize::from(!self.may_be_rough && stage > 0);
        Effort {
            steps,
            probes,
            probe_steps: probe_steps + extra,
        }
    }

    pub(crate) fn trace_cost(&self, order: usize) -> f64 {
        self.trace_costs[order - 1]
    }

    /// The cost of a stage after the one before it; infinite if there is no room for it.
    pub(crate) fn stage_cost(&self, stage: usize) -> f64 {
        if stage >= STAGES {
            return f64::INFINITY;
        }
        let (effort, rows) = (self.effort(stage), self.operator.rows());
        let (searched, probed) = (BLOCK * effort.steps, effort.probes * effort.probe_steps);
        let copies = if self.operator.is_symmetric() { 1 } else { 2 };
        if stage > 0 && copies * rows * (searched + probed) > MOST_STORED {
            return f64::INFINITY;
        }
        let before = (stage.checked_sub(1)).map_or(0, |last| BLOCK * self.effort(last).steps);
        let products = (searched - before + probed) as f64;
        // Each new column is projected off the basis, which is two products with it, and copied a
        // few times. `small` is the eigenproblem of a subspace. The units are those of `cost`.
        let orthogonalising = cost::NARROW * (rows * copies * (100 + 2 * searched)) as f64;
        let small = |size: usize| (size as f64).powi(2) * (100.0 + 0.5 * size as f64);
        products * (self.product_cost + orthogonalising)
            + copies as f64 * (small(searched) + 1.5 * small(probed))
    }
}
