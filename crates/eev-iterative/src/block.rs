//! The block factorization of [F G; Gᵀ 0], with rough inverses of F and of S = Gᵀ F⁻¹ G:
//!
//! ```text
//! u* = F⁻¹ f,        p = S⁻¹ (Gᵀ u* − g),        u = F⁻¹ (f − G p).
//! ```

use eev_dense::{LANES, Singles, vectorized};
use eev_fem::Space;
use eev_solver::{Block, SolverError};
use rayon::prelude::*;

use crate::krylov::Cycle;
use crate::levels::Levels;
use crate::momentum::{self, Coupling, Frame};
use crate::multigrid::Multigrid;
use crate::nodes::Nodes;
use crate::schur::Schur;
use crate::sparse::{NONE, Nodal, Tile, minus, narrow, product, update, widen};
use crate::{Linearized, Preconditioner};

/// With [`Levels::Many`], GMRES on S leaves this share of its residual, in at most so many iterations.
const SCHUR_SHARE: f64 = 0.3;
const SCHUR_DEPTH: usize = 12;

/// The built-in preconditioner. It allocates its factors only when it is prepared.
pub fn block_preconditioner(space: &Space, levels: Levels) -> Result<Box<dyn Preconditioner>, SolverError> {
    Ok(match space.dimension() {
        2 => Box::new(BlockFactors::<2>::new(space, levels)?),
        _ => Box::new(BlockFactors::<3>::new(space, levels)?),
    })
}

struct BlockFactors<const D: usize> {
    levels: Levels,
    velocities: Nodes,
    frames: Vec<Frame<D>>,
    schur: Schur,
    /// It never changes.
    coupling: Option<Coupling<D>>,
    momentum: Option<Multigrid<D>>,
    /// For each unknown, the factors into the blocks' units and back. They are zero where it is fixed.
    units: Vec<[f64; 2]>,
    load: Vec<Nodal<D>>,
    velocity: Vec<Nodal<D>>,
    pressure: Vec<Nodal<1>>,
    cycle: Cycle,
}

impl<const D: usize> BlockFactors<D> {
    fn new(space: &Space, levels: Levels) -> Result<Self, SolverError> {
        let (velocities, schur) = rayon::join(|| Nodes::of_velocities(space), || Schur::new(space));
        let (coupling, momentum, units, load, velocity, pressure, cycle) = Default::default();
        let frames = momentum::frames(space, &velocities);
        Ok(Self {
            levels,
            velocities,
            frames,
            schur: schur?,
            coupling,
            momentum,
            units,
            load,
            velocity,
            pressure,
            cycle,
        })
    }

    /// Solves for the members from this lane on.
    fn solve(&mut self, residual: &Block, lane: usize) -> Result<(), SolverError> {
        let (Some(Coupling { gradient, divergence }), Some(momentum)) = (&self.coupling, &mut self.momentum)
        else {
            return Err(SolverError::Other("the preconditioner must be prepared first".into()));
        };
        let Self { velocities, frames, schur, units, load, velocity, pressure, cycle, .. } = self;
        let members = (residual.columns() - lane * LANES).min(Singles::WIDTH * LANES);
        update(
            load,
            #[inline(always)]
            |node, load| {
                for i in 0..D {
                    let row = velocities.unknowns[node] as usize + i;
                    load[i] = Singles::narrow(&residual.row_lanes(row)[lane..], units[row][0]);
                }
            },
        );
        turn(frames, load, |axes| std::array::from_fn(|i| axes.map(|axis| axis[i])));
        update(
            velocity,
            #[inline(always)]
            |node, velocity| *velocity = load[node],
        );
        momentum.solve(velocity);

        divergence.apply(
            velocity,
            pressure,
            #[inline(always)]
            |node, [flux]| {
                let row = schur.nodes.unknowns[node] as usize;
                let given = Singles::narrow(&residual.row_lanes(row)[lane..], units[row][0]);
                [if units[row][0] == 0.0 { Singles::ZERO } else { flux.minus(given) }]
            },
        );
        if self.levels == Levels::One {
            schur.solve(pressure, members)?;
        } else {
            // The iteration measures its equations as velocities.
            let sizes = Vec::from_iter(schur.nodes.unknowns.iter().map(|&row| units[row as usize][0]));
            let weight = |node: usize| if sizes[node] == 0.0 { 0.0 } else { sizes[node].recip() };
            widen(pressure, weight, cycle.residual(pressure.len(), members));
            let mut solution = Block::zeros(pressure.len(), members);
            cycle.run((|_| SCHUR_SHARE, SCHUR_DEPTH), &mut solution, |vector, direction, image| {
                narrow(vector, |node| sizes[node], pressure);
                schur.solve(pressure, members)?;
                widen(pressure, |_| 1.0, direction);
                gradient.apply(pressure, velocity, |_, force| force);
                momentum.solve(velocity);
                divergence.apply(velocity, pressure, |_, flux| flux);
                widen(pressure, weight, image);
                Ok(())
            })?;
            narrow(&solution, |_| 1.0, pressure);
        }

        gradient.apply(
            pressure,
            velocity,
            #[inline(always)]
            |node, force| minus(load[node], force),
        );
        momentum.solve(velocity);
        turn(frames, velocity, |axes| *axes);
        Ok(())
    }

    fn write(&self, residual: &Block, lane: usize, update: &mut Block) {
        const ROWS_PER_TASK: usize = 1024;
        let (width, lanes) = (update.width(), lane..update.width().min(lane + Singles::WIDTH));
        update.lanes_mut().par_chunks_mut(ROWS_PER_TASK * width).enumerate().for_each(|(task, rows)| {
            vectorized(
                #[inline(always)]
                || {
                    for (row, target) in (task * ROWS_PER_TASK..).zip(rows.chunks_exact_mut(width)) {
                        let (target, unit) = (&mut target[lanes.clone()], self.units[row][1]);
                        match self.velocities.of_unknown[row] as usize {
                            _ if unit == 0.0 => {
                                target.copy_from_slice(&residual.row_lanes(row)[lanes.clone()])
                            }
                            node if node == NONE as usize => {
                                self.pressure[self.schur.nodes.of_unknown[row] as usize][0]
                                    .widen(target, unit);
                            }
                            node => self.velocity[node][row - self.velocities.unknowns[node] as usize]
                                .widen(target, unit),
                        }
                    }
                },
            );
        });
    }
}

/// Multiplies the values on slip walls by what `matrix` makes of their axes.
fn turn<const D: usize>(frames: &[Frame<D>], values: &mut [Nodal<D>], matrix: fn(&Tile<D, D>) -> Tile<D, D>) {
    vectorized(
        #[inline(always)]
        || {
            for frame in frames {
                values[frame.node] =
                    product([(frame.node, &matrix(&frame.axes))].into_iter(), |node| &values[node]);
            }
        },
    );
}

impl<const D: usize> Preconditioner for BlockFactors<D> {
    fn name(&self) -> &str {
        match self.levels {
            Levels::One => "iterative, with block ILU",
            Levels::Many => "iterative, with block ILU and multigrid",
        }
    }

    fn prepare(&mut self, flow: &Linearized<'_>) -> Result<(), SolverError> {
        let (jacobian, space, velocities) = (&flow.jacobian.damped(), flow.space(), &self.velocities);
        // Units in which the entries of F and G are about one, so that single precision has the range.
        let (diagonal, area) = (flow.rows[0].recip(), space.cell_sizes()[0].powi(D as i32 - 1));
        let unit = |row: usize| match velocities.of_unknown[row] {
            _ if space.is_fixed(row) => [0.0; 2],
            NONE => [(flow.rows[row] * area).recip(), diagonal / area / flow.columns[row]],
            _ => [(flow.rows[row] * diagonal).recip(), flow.columns[row].recip()],
        };
        self.units = (0..space.layout().flow_unknowns()).into_par_iter().map(unit).collect();
        self.momentum = None;
        let nodes = [velocities, &self.schur.nodes];
        let coupling =
            self.coupling.get_or_insert_with(|| momentum::coupling(jacobian, nodes, &self.frames, area));
        self.schur.prepare(jacobian, (velocities, coupling), self.levels, [diagonal, area])?;
        let matrix = || momentum::matrix(jacobian, velocities, &self.frames, diagonal);
        self.momentum = Some(match self.levels {
            Levels::One => Multigrid::single(matrix),
            Levels::Many => Multigrid::new(matrix(), momentum::interpolation(space, velocities)),
        });
        self.load.resize(velocities.count(), [Singles::ZERO; D]);
        self.velocity.resize(velocities.count(), [Singles::ZERO; D]);
        self.pressure.resize(self.schur.nodes.count(), [Singles::ZERO]);
        Ok(())
    }

    fn apply(&mut self, residual: &Block, update: &mut Block) -> Result<(), SolverError> {
        for lane in (0..residual.width()).step_by(Singles::WIDTH) {
            self.solve(residual, lane)?;
            self.write(residual, lane, update);
        }
        Ok(())
    }

    fn bytes(&self) -> usize {
        let (tile, nodal) = (size_of::<Tile<D, D>>(), size_of::<Nodal<D>>());
        // The bytes beside the vectors are measured. Most are those of the preparation.
        let (for_each_entry, for_each_node) = match self.levels {
            Levels::One => (tile + 4, 2 * nodal + 750),
            Levels::Many => (2 * tile + 4 + tile / 2, 5 * nodal + 1600),
        };
        // G and its transpose have half as many entries as F.
        self.velocities.pattern.entries() * (for_each_entry + 2 * (D + 1))
            + self.velocities.count() * for_each_node
            + self.schur.bytes()
    }
}
