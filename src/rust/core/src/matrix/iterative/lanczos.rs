//! Krylov subspaces of `A Sigma`, which is symmetric in the inner product `x' Sigma y`.

use faer::{MatRef, Side};

use crate::error::Result;
use crate::matrix::forms::definiteness::{indefinite, INDEFINITE};
use crate::matrix::forms::form::MatrixForm;
use crate::matrix::reduction::reduce::decompose;
use crate::matrix::reduction::tridiagonal::{not_converged, Component};
use crate::matrix::storage::dense::{add_product, dot, largest_size, product, Dense};
use crate::matrix::storage::symmetric::Symmetric;
use crate::numerics::random::SplitMix;
use crate::runtime::{memory, poll};

/// A vector that orthogonalisation shrinks by this much, in square, brings nothing new.
const SPENT: f64 = 1e-20;
/// One whose variance is this small for its length lies in Sigma's null space, but for rounding.
const NULL: f64 = 1e-11;
/// One that shrinks by this much against its own block has magnified what is left of older ones.
const SHRUNK: f64 = 1e-4;

/// An eigenvalue of the operator within the subspace.
pub struct Ritz {
    pub value: f64,
    /// About how many eigenvalues it stands for: its weight in the Gauss rule of random vectors.
    pub count: f64,
    /// An eigenvalue lies within this of it.
    pub residual: f64,
}

pub struct Krylov<'a> {
    /// `None` is the ordinary inner product. It serves when A is the identity, and when A is
    /// diagonal with square `roots`, where the operator is `roots Sigma roots`.
    metric: Option<&'a Symmetric<'a>>,
    metric_size: f64,
    operator: &'a Symmetric<'a>,
    roots: Option<Vec<f64>>,
    /// Orthonormal columns `V`, and `metric * V`.
    basis: Dense,
    dual: Option<Dense>,
    /// The lower triangle of the operator within the basis.
    projected: Dense,
    /// For each column, the square of what was dropped from its image. With a singular metric that
    /// can be real: parts in the null space grow at each step, until they drown the rest.
    dropped: Vec<f64>,
    filled: usize,
}

impl<'a> Krylov<'a> {
    pub fn new(form: &'a MatrixForm<'a>, dimension: usize) -> Self {
        let rows = form.sigma.rows();
        let roots = form.a_roots();
        let a = form.a.as_ref().filter(|_| roots.is_none());
        let metric = a.map(|_| &form.sigma);
        Self {
            metric,
            metric_size: metric.map_or(1.0, |m| largest_size(m.diagonal().into_iter())),
            operator: a.unwrap_or(&form.sigma),
            roots,
            basis: Dense::zeros(rows, dimension),
            dual: metric.map(|_| Dense::zeros(rows, dimension)),
            projected: Dense::zeros(dimension, dimension),
            dropped: vec![0.0; dimension],
            filled: 0,
        }
    }

    /// Ritz values in increasing order, from a random block of `width` columns.
    pub fn ritz_values(mut self, width: usize) -> Result<Vec<Ritz>> {
        let mut random = SplitMix(1);
        // Entries of nearly one size count best, but bare signs could miss an eigenvector.
        let probes = Dense::from_fn(self.basis.rows(), width, |_, _| {
            let draw = random.between(-1.0, 1.0);
            draw + draw.signum()
        });
        let mut outside = self.grow(probes.clone())?;
        if self.filled == 0 {
            return Ok(Vec::new());
        }
        self.project_out(&mut outside, None, 0);
        let projection = self.filled_projection();
        let eigen = (projection.view().self_adjoint_eigen(Side::Lower)).or(Err(not_converged()))?;
        let (vectors, dual) = (eigen.U(), self.dual().subcols(0, self.filled));

        let coordinates = product(probes.view().transpose(), dual, 1);
        let overlaps = product(coordinates.view(), vectors, 1);
        let per_row = dot(probes.values(), probes.values()) / probes.rows() as f64;
        // In Sigma's inner product the probes favour some directions, by the length of their duals.
        let favour = self.metric.map(|_| squares_along(dual, dual, vectors));
        // Only the images of the last block leave the subspace, apart from what was dropped.
        let image = self.image(&outside);
        let residuals = squares_along(
            outside.view(),
            image.as_ref().unwrap_or(&outside).view(),
            vectors.subrows(self.filled - outside.columns(), outside.columns()),
        );
        let dropped = |j: usize| -> f64 {
            let parts = vectors.col(j).iter().zip(&self.dropped);
            parts.map(|(entry, square)| entry * entry * square).sum()
        };
        let ritz = |j: usize| Ritz {
            value: eigen.S()[j],
            count: dot(overlaps.col(j), overlaps.col(j))
                / (per_row * favour.as_ref().map_or(1.0, |favour| favour[j])),
            residual: (residuals[j].abs() + dropped(j)).sqrt(),
        };
        Ok((0..self.filled).map(ritz).collect())
    }

    /// The Gauss rule of the measure that puts the mean's `b_j^2` at each eigenvalue.
    pub fn mean_rule(mut self, mu: &Dense) -> Result<Vec<Component>> {
        let start = match self.metric {
            Some(_) => self.operator.times(mu, 1),
            None => self.weighted(mu.clone()),
        };
        self.grow(start.clone())?;
        let dual = self.dual.as_ref().unwrap_or(&self.basis);
        let mut coordinates = vec![0.0; self.filled];
        if let Some(first) = coordinates.first_mut() {
            *first = dot(dual.col(0), start.values());
        }
        let mut rule = decompose(self.filled_projection(), Some(&coordinates), 1)?;
        if self.metric.is_none() {
            // The ordinary inner product measures the mean itself, whose square is b^2 / lambda.
            rule.iter_mut()
                .for_each(|node| node.share *= node.value.max(0.0));
        }
        Ok(rule)
    }

    fn dual(&self) -> MatRef<'_, f64> {
        self.dual.as_ref().unwrap_or(&self.basis).view()
    }

    fn weighted(&self, mut block: Dense) -> Dense {
        self.roots.iter().for_each(|roots| block.scale_rows(roots));
        block
    }

    fn filled_projection(&self) -> Dense {
        Dense::from_fn(self.filled, self.filled, |i, j| {
            self.projected.col(i.min(j))[i.max(j)]
        })
    }

    /// Adds the block and its images until the space is closed, or has no room for the next images.
    /// Returns those: none if it closed.
    fn grow(&mut self, mut block: Dense) -> Result<Dense> {
        while (1..=self.basis.columns() - self.filled).contains(&block.columns()) {
            poll();
            let first = self.filled;
            self.append(block)?;
            let added = self.filled - first;
            let dual = self.dual.as_ref().unwrap_or(&self.basis).view();
            let newest = Dense::from_fn(dual.nrows(), added, |i, j| dual[(i, first + j)]);
            block = self.weighted(self.operator.times(&self.weighted(newest), 1));
            let rows = self
                .projected
                .view_mut()
                .submatrix_mut(first, 0, added, self.filled);
            add_product(
                rows,
                block.view().transpose(),
                dual.subcols(0, self.filled),
                1.0,
                1,
            );
        }
        Ok(block)
    }

    /// Orthonormalises the block's columns into the basis, dropping those that add nothing.
    fn append(&mut self, mut block: Dense) -> Result<()> {
        let first = self.filled;
        let removed = self.project_out(&mut block, None, 0);
        let images = self.image(&block);
        for (j, removed) in removed.into_iter().enumerate() {
            let column =
                |block: &Dense| Dense::column(memory::collect(block.col(j).iter().copied()));
            let (mut vector, mut image) = (column(&block), images.as_ref().map(column));
            let in_block = self.project_out(&mut vector, image.as_mut(), first)[0];
            let square = |vector: &Dense, image: &Option<Dense>| {
                dot(vector.values(), image.as_ref().unwrap_or(vector).values())
            };
            if square(&vector, &image) < SHRUNK * in_block {
                self.project_out(&mut vector, None, 0);
                image = self.image(&vector);
            }
            let (square, size) = (
                square(&vector, &image),
                self.metric_size * square(&vector, &None),
            );
            if square < -INDEFINITE * size {
                return Err(indefinite(
                    "a combination of its variables has a negative variance",
                ));
            }
            if square > (SPENT * (removed + in_block)).max(NULL * size) {
                self.push(&vector, image.as_ref(), square.sqrt());
            } else if first > 0 {
                self.dropped[first - block.columns() + j] = square.abs();
            }
        }
        Ok(())
    }

    fn image(&self, block: &Dense) -> Option<Dense> {
        self.metric.map(|metric| metric.times(block, 1))
    }

    fn push(&mut self, vector: &Dense, image: Option<&Dense>, length: f64) {
        let pairs = [
            Some((&mut self.basis, vector)),
            self.dual.as_mut().zip(image),
        ];
        for (target, source) in pairs.into_iter().flatten() {
            let slots = target.col_mut(self.filled).iter_mut().zip(source.values());
            slots.for_each(|(slot, entry)| *slot = entry / length);
        }
        self.filled += 1;
    }

    /// Removes from each column its part in the basis from `first` on, keeping `images` equal to
    /// `metric * block`, and returns the squared lengths removed. Twice is enough against rounding.
    fn project_out(
        &self,
        block: &mut Dense,
        mut images: Option<&mut Dense>,
        first: usize,
    ) -> Vec<f64> {
        let count = self.filled - first;
        let basis = self.basis.view().subcols(first, count);
        let dual = self.dual().subcols(first, count);
        let mut removed = vec![0.0; block.columns()];
        for _ in 0..2 {
            let parts = product(dual.transpose(), block.view(), 1);
            add_product(block.view_mut(), basis, parts.view(), -1.0, 1);
            if let Some(images) = &mut images {
                add_product(images.view_mut(), dual, parts.view(), -1.0, 1);
            }
            for (j, removed) in removed.iter_mut().enumerate() {
                *removed += dot(parts.col(j), parts.col(j));
            }
        }
        removed
    }
}

/// `(left v) . (right v)` for each column `v` of `vectors`.
fn squares_along(left: MatRef<f64>, right: MatRef<f64>, vectors: MatRef<f64>) -> Vec<f64> {
    let gram = product(left.transpose(), right, 1);
    let images = product(gram.view(), vectors, 1);
    (0..vectors.ncols())
        .map(|j| vectors.col(j).transpose() * images.view().col(j))
        .collect()
}
