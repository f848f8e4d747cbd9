//! Finds the independent blocks of a matrix, and an exact route for each.

use super::block::Block;
use super::one_factor::OneFactor;
use super::quadruple::Quadruple;
use super::triple::Triple;
use crate::error::{Error, Result};
use crate::multivariate::correlation::{list, Correlation, Repairs};
use crate::runtime::{memory, poll};

/// A correlation or loading this close to 1 is 1, rounded.
const UNIT: f64 = 1.0 - 2.0 * f64::EPSILON;

/// A correlation this small is 0, rounded. It changes a probability by about its square.
const ZERO: f64 = 1e-12;

pub fn exact_blocks(
    corr: &Correlation,
    members: &[usize],
    repairs: &mut Repairs,
) -> Result<Vec<Block>> {
    corr.check_complete(members, usize::MAX)?;
    let components = components(corr, members);
    components
        .iter()
        .map(|component| block(corr, component, repairs))
        .collect()
}

/// The sets of `members` that correlations connect.
fn components(corr: &Correlation, members: &[usize]) -> Vec<Vec<usize>> {
    let mut waiting = memory::filled(corr.size(), false);
    members.iter().for_each(|&i| waiting[i] = true);
    let mut components = vec![];
    for &start in members {
        if !std::mem::take(&mut waiting[start]) {
            continue;
        }
        let (mut component, mut visited) = (vec![start], 0);
        while let Some(&i) = component.get(visited) {
            poll();
            let linked = |&j: &usize| waiting[j] && corr.get(i, j).abs() > ZERO;
            let found: Vec<usize> = corr.neighbours(i).filter(linked).collect();
            found.iter().for_each(|&j| waiting[j] = false);
            component.extend(found);
            visited += 1;
        }
        component.sort_unstable();
        components.push(component);
    }
    components
}

fn block(corr: &Correlation, component: &[usize], repairs: &mut Repairs) -> Result<Block> {
    let (members, copies) = split_copies(corr, component);
    let block = route(corr, &members, repairs)?;
    for (i, j) in copies {
        poll();
        // A copy should have the original's correlations; look at the one that differs most.
        let sign = corr.get(i, j).signum();
        let gap = |&k: &usize| (corr.get(i, k) - sign * corr.get(j, k)).abs();
        let worst = component.iter().max_by(|a, b| gap(a).total_cmp(&gap(b)));
        if let Some(&k) = worst.filter(|&&k| k != i && k != j) {
            repairs.triple(corr, [i, j, k])?;
        }
    }
    Ok(block)
}

fn route(corr: &Correlation, members: &[usize], repairs: &mut Repairs) -> Result<Block> {
    match members[..] {
        [_] => return Ok(Block::pair(1.0)),
        [i, j] => return Ok(Block::pair(corr.get(i, j))),
        [i, j, k] => return Ok(Block::Triple(Triple::new(repairs.triple(corr, [i, j, k])?))),
        _ => {}
    }
    if let Some(loadings) = loadings(corr, members) {
        return Ok(Block::OneFactor(OneFactor::new(&loadings)));
    }
    if members.len() == 4 {
        let spectrum = repairs.mended(corr, members)?;
        return Ok(Block::Quadruple(Box::new(Quadruple::new(&spectrum))));
    }
    Err(Error::NotApplicable(format!(
        "`method = \"exact\"` has no route for `corr`: markers {} form a block of more than four \
         that is not one-factor. Use \"sampling\"; an approximation, \"product3\" or \"product2\"; \
         or a bound, \"triple_bound\", \"bonferroni2\" or \"bonferroni3\".",
        list(members.iter().map(|&i| corr.label(i)))
    )))
}

/// The distinct variables, and each other one after the earlier one with which it is perfectly
/// correlated. Two such have the same length.
fn split_copies(corr: &Correlation, component: &[usize]) -> (Vec<usize>, Vec<(usize, usize)>) {
    let (mut kept, mut copies) = (vec![], vec![]);
    for &j in component {
        poll();
        let first_near = corr.neighbours(j).next().unwrap_or(j);
        let near = &kept[kept.partition_point(|&i| i < first_near)..];
        match near.iter().find(|&&i| corr.get(i, j).abs() >= UNIT) {
            Some(&i) => copies.push((i, j)),
            None => kept.push(j),
        }
    }
    (kept, copies)
}

/// Real `a` with `r_ij = a_i a_j` and `|a_j| <= 1`, if there is one. `members` are connected, so
/// no loading is zero, and the first row shows which three are largest.
fn loadings(corr: &Correlation, members: &[usize]) -> Option<Vec<f64>> {
    let strongest = |row: usize, apart: usize| {
        let others = members.iter().copied().filter(|&j| j != row && j != apart);
        others.max_by(|&a, &b| corr.get(row, a).abs().total_cmp(&corr.get(row, b).abs()))
    };
    let second = strongest(members[0], members[0])?;
    let anchor = strongest(second, second)?;
    let third = strongest(anchor, second)?;
    let scale =
        (corr.get(anchor, second) * corr.get(anchor, third) / corr.get(second, third)).sqrt();
    let loading = |&j: &usize| {
        let a = if j == anchor {
            scale
        } else {
            corr.get(anchor, j) / scale
        };
        if a.abs() >= UNIT {
            a.signum()
        } else {
            a
        }
    };
    let loadings = memory::collect(members.iter().map(loading));
    // A probability moves like sqrt(1 - |r|), so strong correlations must fit more closely.
    let fits = |p: usize, q: usize| {
        let r = corr.get(members[p], members[q]);
        (r - loadings[p] * loadings[q]).abs() <= 1e-14 + 1e-10 * (1.0 - r.abs())
    };
    let row_fits = |p: usize| {
        poll();
        (0..p).all(|q| fits(p, q))
    };
    (0..members.len()).all(row_fits).then_some(loadings)
}
