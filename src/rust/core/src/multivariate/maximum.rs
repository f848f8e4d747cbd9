//! The distribution of the largest variable, as one method sees it.

use super::accuracy::accuracy;
use super::approximate::{substitution, third_bonferroni, windows};
use super::combination::{Combination, Rule};
use super::correlation::{Correlation, Repairs};
use super::exact::exact_blocks;
use super::hazard::{ln_hazard, tail_of_hazard};
use super::marginal::Marginal;
use super::sampling::{Factor, Sampler};
use crate::distribution::{Distribution, Side, Tail};
use crate::error::{Error, Result};
use crate::numerics::roots::solve_increasing;
use crate::runtime::{memory, parallel};

/// Below `exp` of this, the rounding of `x` itself hides how the variables depend on each other.
const LN_REMOTE: f64 = -1e11;

/// How many draws the sampler makes, and where its seed comes from. Other methods ask for none.
pub struct Sampling<Seed: FnOnce() -> u64> {
    pub draws: usize,
    pub seed: Seed,
}

enum Route {
    Combination(Combination),
    Sampler(Sampler),
}

pub struct Maximum {
    /// The method in use, which is never "auto".
    pub method: String,
    marginal: Marginal,
    size: f64,
    route: Route,
}

/// A quantile of the maximum.
pub struct Threshold {
    pub x: f64,
    /// How many independent variables would have the same quantile.
    pub effective: f64,
    /// The tail at `x`, with its error.
    pub tail: Tail,
}

impl Maximum {
    pub fn new(
        corr: &Correlation,
        df: f64,
        method: &str,
        sampling: Sampling<impl FnOnce() -> u64>,
        repairs: &mut Repairs,
    ) -> Result<Self> {
        let members = repairs.tested(corr)?;
        let by = |method, repairs: &mut Repairs| {
            combination(corr, &members, method, repairs).map(Route::Combination)
        };
        let (method, route) = match method {
            "sampling" => {
                let factor = Factor::new(corr, &members, repairs)?;
                let sampler = Sampler::new(factor, sampling.draws, (sampling.seed)());
                (method, Route::Sampler(sampler))
            }
            "auto" => {
                let before = repairs.clone();
                // The exact method needs every correlation, and the product only neighbours'.
                let complete = corr.check_complete(&members, usize::MAX).is_ok();
                match complete.then(|| by("exact", repairs)) {
                    None | Some(Err(Error::NotApplicable(_))) => {
                        *repairs = before;
                        ("product3", by("product3", repairs)?)
                    }
                    Some(exact) => ("exact", exact?),
                }
            }
            _ => (method, by(method, repairs)?),
        };
        Ok(Self::assemble(method, df, members.len(), route))
    }

    /// The product-type approximation of `order` 2 or 3 for some of a matrix's variables.
    pub fn product(
        corr: &Correlation,
        members: &[usize],
        df: f64,
        order: usize,
        repairs: &mut Repairs,
    ) -> Result<Self> {
        let method = format!("product{order}");
        let route = Route::Combination(combination(corr, members, &method, repairs)?);
        Ok(Self::assemble(&method, df, members.len(), route))
    }

    fn assemble(method: &str, df: f64, size: usize, route: Route) -> Self {
        Self {
            method: method.into(),
            marginal: Marginal::new(df),
            size: size as f64,
            route,
        }
    }

    /// Spends memory to make the many evaluations behind a threshold quicker.
    pub fn expect_search(&mut self) {
        if let Route::Sampler(sampler) = &mut self.route {
            sampler.keep_draws();
        }
    }

    /// The tails at points that are not NaN. For sampling, their errors are standard errors.
    pub fn tails(&self, points: &[f64], threads: usize) -> Vec<Tail> {
        let plain = memory::collect(points.iter().map(|&x| self.plain_tail(x)));
        let open = points.iter().zip(&plain).filter(|(_, tail)| tail.is_none());
        let open: Vec<f64> = open.map(|(&x, _)| x).collect();
        let computed = match &self.route {
            Route::Sampler(sampler) => sampler.tails(&self.marginal, &open, threads),
            Route::Combination(combination) => {
                let inner = if open.len() == 1 { threads } else { 1 };
                parallel::map(open.len(), 1, threads, |k| {
                    combination.tail(&self.marginal, open[k], inner)
                })
            }
        };
        let mut computed = computed.into_iter();
        plain
            .into_iter()
            .filter_map(|tail| tail.or_else(|| computed.next()))
            .collect()
    }

    /// The tail where no route is needed: outside the support, or so far out that it is known
    /// only to lie between 1 and M times that of one variable.
    fn plain_tail(&self, x: f64) -> Option<Tail> {
        if 0.5 * x <= 0.0 || x == f64::INFINITY {
            return Some(Tail::empty(Side::from_lower_tail(x < 1.0)));
        }
        let ln_single = self.marginal.tail(x).ln(Side::Upper);
        let ln_size = self.size.ln();
        (ln_single < LN_REMOTE).then(|| Tail::new(Side::Upper, ln_single + ln_size, ln_size))
    }

    /// Whether the probability on `side` falls short of what the method promises.
    pub fn is_doubtful(&self, tail: &Tail, side: Side) -> bool {
        let limit = match self.method.as_str() {
            "sampling" => 0.5,
            "exact" => accuracy(tail.ln(side)),
            _ => return tail.ln_p.is_nan(),
        };
        let error = tail.rel_error(side);
        error.is_nan() || tail.ln_p.is_nan() || error > limit
    }

    /// The quantile whose tail on `side` is `exp(ln_p)`.
    ///
    /// The search runs over one variable's log hazard, in which that of the maximum is nearly a
    /// line of slope 1, from the level that independent variables would need.
    pub fn threshold(&self, side: Side, ln_p: f64, threads: usize) -> Threshold {
        let target = ln_hazard(&Tail::new(side, ln_p, 0.0));
        let point = |level: f64| {
            let single = tail_of_hazard(level);
            self.marginal.quantile(single.side, single.ln_p)
        };
        let mut tail = Tail::empty(Side::Upper);
        let excess = |level: f64| {
            tail = self.tails(&[point(level)], threads)[0];
            ln_hazard(&tail) - target
        };
        let (x_tol, f_tol) = match &self.route {
            Route::Sampler(sampler) => (1e-6, 0.01 / (sampler.draws as f64).sqrt()),
            Route::Combination(_) => (1e-14, 1e-10 / target.exp().max(1.0)),
        };
        let level = if target.is_finite() {
            let limits = (target - 100.0, target + 100.0);
            solve_increasing(excess, target - self.size.ln(), 0.5, limits, x_tol, f_tol)
        } else {
            target
        };
        let x = if level.is_nan() { level } else { point(level) };
        Threshold {
            x,
            effective: (target - level).exp(),
            tail,
        }
    }

    /// The standard error of a sampled threshold: that of its tail, over the tail's slope.
    pub fn threshold_error(&self, Threshold { x, tail, .. }: &Threshold) -> f64 {
        if tail.error == 0.0 {
            return 0.0;
        }
        if tail.p(Side::Lower) == 0.0 {
            return f64::INFINITY;
        }
        let hazard_error = tail.error * (tail.ln_p - tail.ln(Side::Lower) - ln_hazard(tail)).exp();
        let single = tail_of_hazard(ln_hazard(&self.marginal.tail(*x)) - hazard_error);
        self.marginal.quantile(single.side, single.ln_p) - x
    }
}

fn combination(
    corr: &Correlation,
    members: &[usize],
    method: &str,
    repairs: &mut Repairs,
) -> Result<Combination> {
    match method {
        "exact" => exact_blocks(corr, members, repairs).map(Combination::independent),
        "product2" => windows(corr, members, 2, Rule::Product, repairs),
        "product3" => windows(corr, members, 3, Rule::Product, repairs),
        "bonferroni2" => windows(corr, members, 2, Rule::Sum, repairs),
        "triple_bound" => windows(corr, members, 3, Rule::Sum, repairs),
        "bonferroni3" => third_bonferroni(corr, members, repairs),
        "eigen_mean" => substitution(corr, members, |a, b| 0.5 * (a + b), repairs),
        "eigen_min" => substitution(corr, members, f64::min, repairs),
        _ => Err(Error::Invalid(format!("`method` \"{method}\" is unknown."))),
    }
}
