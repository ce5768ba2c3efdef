//! Corrects a solution with the Laplacian toward one with the discrete operator Gᵀ H G, where H is k over the
//! lumped mass. The two agree on smooth pressures, but in corners few velocities are free to answer a rough one.

use eev_dense::Singles;
use eev_fem::Space;
use eev_mesh::Shape;
use rayon::prelude::*;

use crate::momentum::Coupling;
use crate::nodes::Nodes;
use crate::sparse::{Ilu, NONE, Nodal, Order, Sparse, Sums, Tile, minus, plus, product, update};

pub(super) struct Relaxation {
    matrix: Sparse<Tile<1, 1>>,
    factors: Ilu<1>,
    order: Order,
    change: Vec<Nodal<1>>,
}

impl Relaxation {
    /// `inertias` has each cell's measure over its k.
    pub fn new<const D: usize>(
        space: &Space,
        velocities: &Nodes,
        coupling: &Coupling<D>,
        inertias: &[f64],
    ) -> Self {
        let (shares, mut lumped) =
            (Vec::from_iter(Shape::ALL.iter().map(mass_shares)), vec![0.0; velocities.count()]);
        for (cell, inertia) in inertias.iter().enumerate() {
            let nodes = velocities.cells.row(cell).iter().zip(&shares[space.mesh().shape(cell) as usize]);
            nodes
                .filter(|&(&node, _)| node != NONE)
                .for_each(|(&node, share)| lumped[node as usize] += share * inertia);
        }
        let count = coupling.divergence.graph.rows();
        let of_row = |sums: &mut Sums<1>, row: usize| {
            for (node, [left]) in coupling.divergence.row(row) {
                for (column, right) in coupling.gradient.row(node) {
                    sums.add(
                        column,
                        lumped[node].recip() as f32,
                        &[[(0..D).map(|i| left[i] * right[i][0]).sum()]],
                    );
                }
            }
            // A pressure that meets no free velocity keeps its value.
            sums.add(row, 0.0, &[[0.0]]);
            let mut entries: Vec<_> = sums.drain().collect();
            entries.sort_unstable_by_key(|entry| entry.0);
            entries
        };
        let rows = (0..count).into_par_iter().with_min_len(1024).map_init(|| Sums::new(count), of_row);
        let matrix = Sparse::from_rows(&rows.collect::<Vec<_>>());
        let order = Order::new(&matrix.graph);
        let mut square =
            order.square(&matrix.graph, |row| matrix.row(row).map(|(column, &tile)| (column, tile)));
        square
            .diagonal
            .iter_mut()
            .filter(|entry| **entry == [[0.0]])
            .for_each(|entry| *entry = [[f32::INFINITY]]);
        Self { matrix, factors: Ilu::new(square).0, order, change: vec![[Singles::ZERO]; count] }
    }

    /// One sweep of the incomplete factors.
    pub fn improve(&mut self, load: &[Nodal<1>], values: &mut [Nodal<1>]) {
        let Self { matrix, factors, order, change } = self;
        update(
            change,
            #[inline(always)]
            |new, change| {
                let row = order.old_of_new[new] as usize;
                *change = minus(load[row], product(matrix.row(row), |column| &values[column]));
            },
        );
        factors.solve(change);
        update(
            values,
            #[inline(always)]
            |row, value| *value = plus(*value, change[order.new_of_old[row] as usize]),
        );
    }
}

/// Each node's share of a cell's mass: its diagonal entry, times a factor.
///
/// The factor `flux` is right for a uniform gradient, but rough ones meet less inertia. The power lies between.
fn mass_shares(shape: &Shape) -> Vec<f64> {
    let rule = shape.tabulate(4);
    let measure: f64 = rule.iter().map(|point| point.0).sum();
    let mean = |node: usize, power: i32| {
        rule.iter().map(|(weight, [basis, _])| weight * basis.values()[node].powi(power)).sum::<f64>()
            / measure
    };
    let flux: f64 = (0..shape.node_count()).map(|node| mean(node, 1).powi(2) / mean(node, 2)).sum();
    (0..shape.node_count()).map(|node| flux.powf(0.6) * mean(node, 2)).collect()
}
