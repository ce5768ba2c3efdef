//! An approximate inverse of the pressure's Schur complement S = Gᵀ F⁻¹ G:
//!
//! ```text
//! q = M⁻¹ r,        S⁻¹ r ≈ (ν + γ) q + L⁻¹ (r + ∇·(k Ū q)),        L = −∇·(k ∇).
//! ```
//!
//! With k = 1/σ this is the formula of Cahouet and Chabard, with the convection of Kay, Loghin and Wathen. But
//! friction resists a pressure gradient too, most of all in a long pipe. So k is the speed that a unit gradient
//! gives the fluid: σ k − ∇·(ν ∇k) = 1, with k = 0 on the walls.

mod relaxation;

use eev_dense::{LANES, Singles};
use eev_fem::Space;
use eev_fem::implicit::{Jacobian, PressureIntegrals, enclosures, outflow_facets};
use eev_solver::{Block, LinearSolver, Matrix, Multifrontal, SolverError, Structure, Work};
use rayon::prelude::*;
use relaxation::Relaxation;

use crate::levels::Levels;
use crate::momentum::Coupling;
use crate::nodes::Nodes;
use crate::sparse::{Graph, Ilu, NONE, Nodal, Sparse, Tile, narrow, plus, product, update, widen};

/// The inverse of a quadratic element's mass matrix is about this over its height, at its end.
const OUTFLOW_PENALTY: f64 = 8.0;
/// Keeps L regular in a part of the domain where nothing can move.
const ORPHAN_SHIFT: f64 = 1e-6;

pub(crate) struct Schur {
    pub nodes: Nodes,
    /// The pattern of L, and its factors.
    pattern: Matrix,
    factors: Multifrontal,
    /// The nodes of each closed part of the domain. The first is pinned.
    enclosures: Vec<Vec<usize>>,
    /// σ k in each cell, as the factors have it.
    mobility: Vec<f64>,
    relaxation: Option<Relaxation>,
    terms: Option<Terms>,
    dilation: Vec<Nodal<1>>,
    potential: Vec<Nodal<1>>,
    blocks: [Block; 2],
}

struct Terms {
    mass: Ilu<1>,
    transport: Sparse<Tile<1, 1>>,
    viscosity: Vec<f32>,
    /// The factor of L⁻¹.
    inertia: f32,
    /// The unit in which the relaxation has σ L.
    length: f64,
}

/// What a direct solver needs for one unknown at each vertex, from which follows what it needs for a flow.
pub fn pressure_work(space: &Space) -> Result<Work, SolverError> {
    Ok(Schur::new(space)?.factors.work())
}

impl Schur {
    pub fn new(space: &Space) -> Result<Self, SolverError> {
        let nodes = Nodes::of_pressures(space);
        let (graph, mut structure) = (nodes.graph_to(&nodes), Structure::new(nodes.count()));
        for cell in 0..nodes.cells.rows() {
            structure.add_clique(
                nodes.cells.row(cell).iter().map(|&node| node as usize),
                space.mesh().centre(cell),
            );
        }
        let starts = (0..graph.rows()).map(|row| graph.range(row).start).chain([graph.entries()]).collect();
        let columns = (0..graph.rows()).flat_map(|row| graph.row(row)).copied().collect();
        let pattern = Matrix::new((graph.rows(), graph.rows()), starts, columns, vec![0.0; graph.entries()]);
        let mut factors = Multifrontal::default();
        factors.analyse(&pattern, &structure)?;
        let to_nodes =
            |unknowns: Vec<usize>| unknowns.iter().map(|&row| nodes.of_unknown[row] as usize).collect();
        let enclosures = enclosures(space).map(to_nodes).collect();
        let (mobility, relaxation, terms, dilation, potential, blocks) = Default::default();
        Ok(Self {
            nodes,
            pattern,
            factors,
            enclosures,
            mobility,
            relaxation,
            terms,
            dilation,
            potential,
            blocks,
        })
    }

    pub fn bytes(&self) -> usize {
        self.factors.work().bytes + 50 * self.pattern.nnz()
    }

    /// F and G have the units `diagonal` and `area`.
    pub fn prepare<const D: usize>(
        &mut self,
        jacobian: &Jacobian<'_>,
        (velocities, coupling): (&Nodes, &Coupling<D>),
        levels: Levels,
        [diagonal, area]: [f64; 2],
    ) -> Result<(), SolverError> {
        let (space, mass) = (jacobian.space, jacobian.operator.mass);
        let cells: Vec<_> = (0..self.nodes.cells.rows())
            .into_par_iter()
            .map(|cell| jacobian.pressure_integrals(cell))
            .collect();
        let mobility = match levels {
            Levels::Many => self.find_mobility(jacobian, velocities, &cells)?,
            Levels::One => vec![1.0; cells.len()],
        };
        let (volume, unit) = (measure(&cells[0]), area * area / diagonal);
        if mobility != self.mobility {
            self.mobility = mobility;
            self.factors.factor(&self.laplacian(space, &cells))?;
            let inertias: Vec<f64> =
                cells.iter().zip(&self.mobility).map(|(cell, k)| measure(cell) / volume / k).collect();
            self.relaxation = Some(Relaxation::new(space, velocities, coupling, &inertias));
        }

        let (mut matrix, graph) = (self.nodes.pattern.zeros::<1>(), self.nodes.graph_to(&self.nodes));
        let masses = self.assemble(|cell, a, b| cells[cell].mass[a][b] / volume);
        for (mut row, entries) in matrix.rows_mut().into_iter().zip(masses.outer_iterator()) {
            entries.iter().for_each(|(column, &entry)| *row.at(column as u32) = [[entry as f32]]);
        }
        let transport =
            self.assemble(|cell, a, b| self.mobility[cell] * cells[cell].transport[a][b] / (mass * volume));
        let bulk = self.assemble(|cell, a, b| cells[cell].bulk_viscosity * cells[cell].mass[a][b] / volume);
        let mean = |node: usize| bulk[[node, node]] / masses[[node, node]];
        self.terms = Some(Terms {
            mass: Ilu::new(matrix).0,
            transport: narrowed(graph, &transport),
            viscosity: (0..self.nodes.count()).map(|node| (mean(node) * unit / volume) as f32).collect(),
            inertia: (mass * volume / diagonal) as f32,
            length: area * area / volume,
        });
        Ok(())
    }

    /// Sums `entry(cell, a, b)` over the cells and their vertices.
    fn assemble(&self, entry: impl Fn(usize, usize, usize) -> f64 + Sync) -> Matrix {
        let mut matrix = self.pattern.clone();
        let rows = matrix.outer_iterator_mut().collect();
        self.nodes.assemble(rows, |cells, part| {
            for &cell in cells {
                let nodes = self.nodes.cells.row(cell);
                for (a, &node) in nodes.iter().enumerate() {
                    let Some(row) = part.row(node) else { continue };
                    for (b, &column) in nodes.iter().enumerate() {
                        *row.get_mut(column as usize).expect("the vertices of a cell are coupled") +=
                            entry(cell, a, b);
                    }
                }
            }
        });
        matrix
    }

    /// σ k, from linear elements. A cell's share of wall vertices gets what its own size allows.
    fn find_mobility(
        &mut self,
        jacobian: &Jacobian<'_>,
        velocities: &Nodes,
        cells: &[PressureIntegrals],
    ) -> Result<Vec<f64>, SolverError> {
        let (mass, count) = (jacobian.operator.mass, self.nodes.count());
        let on_wall = |node: usize| velocities.of_unknown[self.nodes.unknowns[node] as usize - 1] == NONE;
        let lumped = self.assemble(|cell, a, b| f64::from(a == b) * cells[cell].mass[a].sum());
        let mut matrix =
            self.assemble(|cell, a, b| cells[cell].viscosity / mass * cells[cell].stiffness[a][b]);
        matrix.data_mut().iter_mut().zip(lumped.data()).for_each(|(entry, lumped)| *entry += lumped);
        pin(&mut matrix, on_wall);
        self.mobility.clear();
        self.factors.factor(&matrix)?;
        let load = Block::from_fn(count, 1, |node, _| if on_wall(node) { 0.0 } else { lumped[[node, node]] });
        let mut nodal = Block::zeros(count, 1);
        self.factors.solve(&load, &mut nodal)?;
        let of_cell = |(cell, integrals): (usize, &PressureIntegrals)| {
            let trace = |rows: &[eev_dense::Lanes; 8]| (0..LANES).map(|a| rows[a][a]).sum::<f64>();
            let friction =
                4.0 * integrals.viscosity / mass * trace(&integrals.stiffness) / trace(&integrals.mass);
            let (nodes, least) = (self.nodes.cells.row(cell), (1.0 + friction).recip());
            nodes.iter().map(|&node| nodal.row(node as usize)[0].max(least)).sum::<f64>() / nodes.len() as f64
        };
        Ok(cells.iter().enumerate().map(of_cell).collect())
    }

    /// σ L
    fn laplacian(&self, space: &Space, cells: &[PressureIntegrals]) -> Matrix {
        let mut matrix = self.assemble(|cell, a, b| self.mobility[cell] * cells[cell].stiffness[a][b]);
        for (unknowns, cell, area) in outflow_facets(space) {
            let simplex = if space.mesh().shape(cell).is_simplex() { space.dimension() as f64 } else { 1.0 };
            let penalty =
                OUTFLOW_PENALTY * self.mobility[cell] * area * area / (simplex * measure(&cells[cell]));
            for node in unknowns.iter().map(|&unknown| self.nodes.of_unknown[unknown] as usize) {
                matrix[[node, node]] += penalty / unknowns.len() as f64;
            }
        }
        for node in (0..self.nodes.count()).filter(|&node| space.is_fixed(self.nodes.unknowns[node] as usize))
        {
            matrix[[node, node]] *= 1.0 + ORPHAN_SHIFT;
        }
        let mut is_pinned = vec![false; self.nodes.count()];
        self.enclosures.iter().for_each(|nodes| is_pinned[nodes[0]] = true);
        pin(&mut matrix, |node| is_pinned[node]);
        matrix
    }

    /// Turns a right-hand side of some members into a rough solution, which is zero where it is pinned.
    pub fn solve(&mut self, values: &mut [Nodal<1>], members: usize) -> Result<(), SolverError> {
        let terms = self.terms.as_ref().expect("the preconditioner is prepared before it is applied");
        // The equation of a pinned pressure follows from the others.
        for nodes in &self.enclosures {
            values[nodes[0]] =
                [nodes[1..].iter().fold(Singles::ZERO, |sum, &node| sum.minus(values[node][0]))];
        }
        self.dilation.clear();
        self.dilation.extend_from_slice(values);
        terms.mass.solve(&mut self.dilation);
        let (dilation, potential, [load, solution]) = (&self.dilation, &mut self.potential, &mut self.blocks);
        potential.resize(values.len(), [Singles::ZERO]);
        load.reshape(values.len(), members);
        solution.reshape(values.len(), members);
        update(
            values,
            #[inline(always)]
            |node, value| *value = plus(*value, product(terms.transport.row(node), |other| &dilation[other])),
        );
        widen(values, |_| terms.length, load);
        self.enclosures.iter().for_each(|nodes| load.row_mut(nodes[0]).fill(0.0));
        self.factors.solve(load, solution)?;
        narrow(solution, |_| 1.0, potential);
        self.relaxation.iter_mut().for_each(|relaxation| relaxation.improve(values, potential));
        update(
            values,
            #[inline(always)]
            |node, [value]| {
                *value = Singles::ZERO
                    .plus_multiple(potential[node][0], terms.inertia)
                    .plus_multiple(dilation[node][0], terms.viscosity[node]);
            },
        );
        for nodes in &self.enclosures {
            let [pinned] = values[nodes[0]];
            nodes.iter().for_each(|&node| values[node][0] = values[node][0].minus(pinned));
        }
        Ok(())
    }
}

fn measure(cell: &PressureIntegrals) -> f64 {
    cell.mass.iter().map(|row| row.sum()).sum()
}

/// Leaves some nodes only their diagonal.
fn pin(matrix: &mut Matrix, is_pinned: impl Fn(usize) -> bool) {
    for (row, mut entries) in matrix.outer_iterator_mut().enumerate() {
        let couplings =
            entries.iter_mut().filter(|&(column, _)| column != row && (is_pinned(row) || is_pinned(column)));
        couplings.for_each(|(_, entry)| *entry = 0.0);
    }
}

fn narrowed(graph: Graph, matrix: &Matrix) -> Sparse<Tile<1, 1>> {
    Sparse { graph: graph.into(), values: matrix.data().iter().map(|&entry| [[entry as f32]]).collect() }
}
