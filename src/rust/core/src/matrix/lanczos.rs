//! Krylov subspaces of `A Sigma`, which is symmetric in the inner product `x' Sigma y`.

use super::dense::{add_product, dot, largest_size, product, Dense};
use super::tridiagonal::{decompose, reduce_with_faer, Component};
use super::{MatrixForm, Symmetric};
use crate::error::Result;
use crate::random::SplitMix;
use crate::runtime::poll;

/// A vector that orthogonalisation shrinks by this much, in square, brings nothing new.
const SPENT: f64 = 1e-20;
/// One whose variance is this small for its length lies in Sigma's null space, but for rounding.
const NULL: f64 = 1e-11;

pub struct Krylov<'a> {
    /// `None` is the ordinary inner product, which serves when A is the identity.
    metric: Option<&'a Symmetric<'a>>,
    metric_size: f64,
    operator: &'a Symmetric<'a>,
    /// Orthonormal columns `V`, and `metric * V`.
    basis: Dense,
    dual: Option<Dense>,
    /// The lower triangle of the operator within the basis.
    projected: Dense,
    filled: usize,
}

impl<'a> Krylov<'a> {
    pub fn new(form: &'a MatrixForm<'a>, dimension: usize) -> Self {
        let rows = form.sigma.rows();
        let dimension = dimension.min(rows);
        let metric = form.a.as_ref().map(|_| &form.sigma);
        Self {
            metric,
            metric_size: metric.map_or(1.0, |m| largest_size(m.diagonal().into_iter())),
            operator: form.a.as_ref().unwrap_or(&form.sigma),
            basis: Dense::zeros(rows, dimension),
            dual: metric.map(|_| Dense::zeros(rows, dimension)),
            projected: Dense::zeros(dimension, dimension),
            filled: 0,
        }
    }

    /// Ritz values from random blocks of `width` columns. A block finds that many copies of a
    /// repeated eigenvalue, and each fresh start after the subspace closes finds as many more.
    pub fn ritz_values(mut self, width: usize) -> Result<Vec<Component>> {
        let mut random = SplitMix(1);
        let rows = self.basis.rows();
        while self.grow(Dense::from_fn(rows, width, |_, _| {
            random.between(-1.0, 1.0)
        })) > 0
        {}
        decompose(self.filled_projection(), None, reduce_with_faer)
    }

    /// The Gauss rule of the measure that puts the squared length of each of `start`'s
    /// eigen-components at its eigenvalue.
    pub fn gauss_rule(mut self, start: Dense) -> Result<Vec<Component>> {
        self.grow(start.clone());
        let dual = self.dual.as_ref().unwrap_or(&self.basis);
        let mut coordinates = vec![0.0; self.filled];
        if let Some(first) = coordinates.first_mut() {
            *first = dot(dual.col(0), start.values());
        }
        decompose(
            self.filled_projection(),
            Some(&coordinates),
            reduce_with_faer,
        )
    }

    fn filled_projection(&self) -> Dense {
        Dense::from_fn(self.filled, self.filled, |i, j| {
            self.projected.col(i.min(j))[i.max(j)]
        })
    }

    /// Adds the block and its images until the space is full or closed; returns how many were new.
    fn grow(&mut self, mut block: Dense) -> usize {
        let initial = self.filled;
        loop {
            poll();
            let first = self.filled;
            self.append(block);
            let added = self.filled - first;
            if added == 0 {
                return self.filled - initial;
            }
            let dual = self.dual.as_ref().unwrap_or(&self.basis).view();
            block = self.operator.times_view(dual.subcols(first, added), 1);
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
    }

    /// Orthonormalises the block's columns into the basis, dropping those that add nothing.
    fn append(&mut self, mut block: Dense) {
        let first = self.filled;
        if first == self.basis.columns() {
            return;
        }
        let removed = self.project_out(&mut block, None, 0);
        let images = self.metric.map(|metric| metric.times(&block, 1));
        for (j, removed) in removed.into_iter().enumerate() {
            let mut vector = Dense::column(block.col(j).to_vec());
            let mut image = images
                .as_ref()
                .map(|images| Dense::column(images.col(j).to_vec()));
            let removed = removed + self.project_out(&mut vector, image.as_mut(), first)[0];
            let (vector, image) = (vector.values(), image.as_ref().unwrap_or(&vector).values());
            let square = dot(vector, image);
            let floor = (SPENT * removed).max(NULL * self.metric_size * dot(vector, vector));
            if square > floor && self.filled < self.basis.columns() {
                let (column, length) = (self.filled, square.sqrt());
                let targets = [(Some(&mut self.basis), vector), (self.dual.as_mut(), image)];
                for (target, source) in targets {
                    let slots = target.into_iter().flat_map(|target| target.col_mut(column));
                    slots.zip(source).for_each(|(slot, x)| *slot = x / length);
                }
                self.filled += 1;
            }
        }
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
        let dual = self
            .dual
            .as_ref()
            .map_or(basis, |dual| dual.view().subcols(first, count));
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
