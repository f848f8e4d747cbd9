//! Probabilities, densities or quantiles for many points and many forms in one call.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use super::catalogue::{find, Form};
use crate::distribution::recipe::Method;
use crate::distribution::table::Table;
use crate::distribution::{quantile, Distribution};
use crate::distribution::{Route, Side};
use crate::error::{Error, Result};
use crate::exact;
use crate::runtime::{catch, halt, parallel, poll, Halt};

const NOT_A_PROBABILITY: &str = "NaNs produced: `p` must be a probability";

/// Points of one form handed to a thread at a time.
const POINTS_PER_JOB: usize = 512;
/// A look for an interrupt costs as much as a point from a table, so it is not made at each.
const POINTS_PER_POLL: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Function {
    Probability,
    /// Always by the exact method.
    Density,
    Quantile,
}

#[derive(Clone, Copy)]
pub struct Request {
    pub function: Function,
    pub side: Side,
    /// Whether probabilities and densities, given or returned, are logarithms.
    pub log: bool,
    pub method: &'static Method,
    pub tol: f64,
    /// With details, each point gives `[p, ln p, relative error, status, route]` in place of one
    /// value. The route is 0 where the method has only one, and else its place in `Route::NAMES`.
    /// Status 0 is success, and status k is [`Problems::messages`]`[k - 1]`.
    pub details: bool,
    /// The host's mark for a value that could not be computed.
    pub missing: f64,
    pub threads: usize,
}

/// What went wrong in a batch.
#[derive(Default)]
pub struct Problems {
    pub count: usize,
    /// The index and status of the first point with a problem.
    pub first: Option<(usize, usize)>,
    statuses: HashMap<String, usize>,
}

impl Problems {
    pub fn messages(&self) -> Vec<&str> {
        let mut messages = vec![""; self.statuses.len()];
        for (message, status) in &self.statuses {
            messages[status - 1] = message;
        }
        messages
    }

    fn record(&mut self, index: usize, message: &str) -> usize {
        let next = self.statuses.len() + 1;
        let status = self.statuses.get(message).copied().unwrap_or_else(|| {
            self.statuses.insert(message.into(), next);
            next
        });
        self.count += 1;
        self.first = Some(self.first.unwrap_or((index, status)).min((index, status)));
        status
    }
}

/// One point's result; `ln` and `error` are wanted for details only.
struct Answer<'a> {
    value: f64,
    ln: f64,
    error: f64,
    problem: Option<&'a str>,
    route: Option<Route>,
}

impl<'a> Answer<'a> {
    fn plain(value: f64, problem: Option<&'a str>) -> Self {
        Self {
            value,
            ln: value,
            error: f64::NAN,
            problem,
            route: None,
        }
    }

    /// A value that is otherwise sound takes the caveat of its form.
    fn with_caveat(self, caveat: Option<&'a str>) -> Self {
        let problem = self.problem.or(caveat);
        Self { problem, ..self }
    }
}

/// A run of points, where their results go, and the index of the first in the whole batch.
struct Points<'a> {
    first: usize,
    inputs: &'a [f64],
    outputs: &'a mut [f64],
}

impl Points<'_> {
    /// Removes the first `count` points and returns them.
    fn take(&mut self, count: usize, width: usize) -> Self {
        let (inputs, outputs);
        (inputs, self.inputs) = self.inputs.split_at(count);
        (outputs, self.outputs) = std::mem::take(&mut self.outputs).split_at_mut(count * width);
        self.first += count;
        Self {
            first: self.first - count,
            inputs,
            outputs,
        }
    }
}

impl Request {
    /// By the exact method to ten digits, with no details.
    pub fn exact(function: Function, side: Side, log: bool, missing: f64, threads: usize) -> Self {
        let method = find("exact").expect("there is an exact method");
        Self {
            function,
            side,
            log,
            method,
            tol: 1e-10,
            details: false,
            missing,
            threads,
        }
    }

    /// The number of outputs for each point.
    pub fn width(&self) -> usize {
        if self.details {
            5
        } else {
            1
        }
    }

    /// Every point for one form. An invalid form is an error.
    pub fn for_one_form(
        &self,
        form: &Form,
        inputs: &[f64],
        outputs: &mut [f64],
    ) -> Result<Problems> {
        let run = Run::new(*self);
        let mut points = Points {
            first: 0,
            inputs,
            outputs,
        };
        match run.answer(form, &mut points) {
            Err(Error::NotApplicable(reason)) => run.fail(&mut points, &reason),
            outcome => outcome?,
        }
        Ok(run.finish())
    }

    /// Probabilities or quantiles of a distribution that is not a form's.
    pub fn for_distribution(
        &self,
        law: &dyn Distribution,
        inputs: &[f64],
        outputs: &mut [f64],
    ) -> Problems {
        let run = Run::new(*self);
        run.evaluate(
            law,
            &mut Points {
                first: 0,
                inputs,
                outputs,
            },
        );
        run.finish()
    }

    /// The points in order, shared among `count` forms as evenly as may be, the larger shares first.
    /// A form that cannot be had or used loses only its own points.
    pub fn for_many_forms<'a>(
        &self,
        count: usize,
        form: impl Fn(usize) -> Result<Form<'a>> + Sync,
        inputs: &[f64],
        outputs: &mut [f64],
    ) -> Problems {
        let threads = self.threads;
        let mut run = Run::new(*self);
        run.request.threads = (threads / count.max(1)).max(1);
        let share = |k: usize| inputs.len() / count + usize::from(k < inputs.len() % count);
        let per_job = (count / (16 * threads)).clamp(1, 64);
        let mut rest = Points {
            first: 0,
            inputs,
            outputs,
        };
        let jobs = (0..count).step_by(per_job).map(|first| {
            let forms = first..count.min(first + per_job);
            (
                forms.clone(),
                rest.take(forms.map(share).sum(), self.width()),
            )
        });
        parallel::for_each(jobs, threads, |(forms, mut rest)| {
            for k in forms {
                poll();
                let mut points = rest.take(share(k), self.width());
                match catch(|| run.answer(&form(k)?, &mut points)) {
                    Ok(Ok(())) => {}
                    Ok(Err(error)) => run.fail(&mut points, &error.to_string()),
                    Err(Halt::Interrupted) => halt(Halt::Interrupted),
                    Err(reason) => run.fail(&mut points, &reason.to_string()),
                }
            }
        });
        run.finish()
    }
}

struct Run {
    request: Request,
    problems: Mutex<Problems>,
}

impl Run {
    fn new(request: Request) -> Self {
        let problems = Mutex::default();
        Self { request, problems }
    }

    fn finish(self) -> Problems {
        self.problems
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
    }

    fn answer(&self, form: &Form, points: &mut Points) -> Result<()> {
        let Request {
            method,
            tol,
            threads,
            log,
            side,
            ..
        } = self.request;
        if self.request.function != Function::Density {
            return form
                .with_distribution(method, side, tol, threads, |law| self.evaluate(law, points));
        }
        let form = &*form.weights(threads)?;
        let table = exact::density_table(form, points.inputs, tol, threads);
        self.fill(points, |x| {
            let tabled = table.as_ref().and_then(|table| table.density(x));
            let density = tabled.unwrap_or_else(|| exact::density(form, x, tol));
            let value = if log { density.ln } else { density.ln.exp() };
            Answer::plain(self.or_missing(value), density.problem).with_caveat(form.caveat())
        });
        Ok(())
    }

    fn evaluate(&self, law: &dyn Distribution, points: &mut Points) {
        let side = self.request.side;
        if self.request.function == Function::Probability {
            let table = law.tabulated(points.inputs, self.request.threads);
            return self.fill(points, |q| {
                self.probability(law, table.as_ref(), q)
                    .with_caveat(law.caveat())
            });
        }
        self.fill(points, |p| {
            match if self.request.log { p } else { p.ln() } {
                ln_p if ln_p <= 0.0 => {
                    let (q, problem) = quantile(law, side, ln_p);
                    Answer::plain(self.or_missing(q), problem).with_caveat(law.caveat())
                }
                _ => Answer::plain(f64::NAN, Some(NOT_A_PROBABILITY)),
            }
        });
    }

    #[inline]
    fn probability(
        &self,
        law: &dyn Distribution,
        table: Option<&Table>,
        q: f64,
    ) -> Answer<'static> {
        let side = self.request.side;
        let tail = table
            .and_then(|table| table.tail(q))
            .unwrap_or_else(|| law.tail(q));
        if self.request.details {
            return Answer {
                value: self.or_missing(tail.p(side)),
                ln: self.or_missing(tail.ln(side)),
                error: tail.rel_error(side),
                problem: tail.problem_on(side),
                route: tail.route,
            };
        }
        let value = if self.request.log {
            tail.ln(side)
        } else {
            tail.p(side)
        };
        Answer::plain(self.or_missing(value), tail.problem_on(side))
    }

    fn or_missing(&self, value: f64) -> f64 {
        if value.is_nan() {
            self.request.missing
        } else {
            value
        }
    }

    fn fail(&self, points: &mut Points, reason: &str) {
        self.fill(points, |_| {
            Answer::plain(self.request.missing, Some(reason))
        });
    }

    /// Writes `answer(input)` for each point. NaN passes through as it is, which keeps R's NA.
    fn fill<'r>(&self, points: &mut Points, answer: impl Fn(f64) -> Answer<'r> + Sync) {
        let (width, first) = (self.request.width(), points.first);
        let inputs = points.inputs.chunks(POINTS_PER_JOB);
        let jobs = inputs
            .zip(points.outputs.chunks_mut(POINTS_PER_JOB * width))
            .enumerate();
        // Threads take longer to start than a few thousand quick points take.
        let threads = self.request.threads.min(points.inputs.len().div_ceil(4096));
        parallel::for_each(jobs, threads, |(job, (inputs, outputs))| {
            for (k, (&input, row)) in inputs.iter().zip(outputs.chunks_mut(width)).enumerate() {
                if k % POINTS_PER_POLL == POINTS_PER_POLL - 1 {
                    poll();
                }
                let answer = if input.is_nan() {
                    Answer::plain(input, None)
                } else {
                    answer(input)
                };
                let status = answer.problem.map_or(0, |message| {
                    let mut problems = self.problems.lock().unwrap_or_else(PoisonError::into_inner);
                    problems.record(first + job * POINTS_PER_JOB + k, message)
                });
                row[0] = answer.value;
                if let [_, ln, error, code, route] = row {
                    *route = answer.route.map_or(0.0, |route| f64::from(route as u8 + 1));
                    (*ln, *error, *code) =
                        (answer.ln, self.or_missing(answer.error), status as f64);
                }
            }
        });
    }
}
