//! The constrained linear system of one time step.

use eev_dense::vectorized;
use rayon::prelude::*;

use crate::boundary::{complete_pressure, rotate, set_fixed, spread_net_flux, transform};
use crate::force::Gauge;
use crate::jacobian::Jacobian;
use crate::layout::Subsystem;
use crate::pattern::Pattern;
use crate::{Block, FemError, Load, Matrix, Operator, Space};

/// The matrix that a group of members shares, in a fixed pattern.
///
/// A step is [`assemble`](Self::assemble), then for each block of members [`load`](Self::load), a linear
/// solve, and [`finish`](Self::finish). Every call takes the space that the system was made for.
///
/// A fixed unknown keeps its place, with a one on the diagonal and zeros in its row and column. On a slip
/// wall the unknowns are the normal and tangential components until `finish` turns them back.
pub struct System {
    pub(crate) matrix: Matrix,
    pattern: Pattern,
    /// The entries that depend on nothing but the grad-div factor, and that factor.
    steady: Option<(Vec<f64>, f64)>,
    /// The fixed unknowns, each with its diagonal entry.
    fixed: Vec<(usize, usize)>,
    /// The entries of fixed columns in other rows.
    couplings: Vec<usize>,
    /// Those that carry given velocities to the right-hand side, sorted by row.
    lifting: Vec<Lift>,
    /// For each slip node, where its columns start in each row that has them.
    slip_columns: Vec<Vec<usize>>,
    gauges: Vec<Gauge>,
}

struct Lift {
    row: u32,
    /// The row of the boundary values.
    source: u32,
    entry: usize,
    value: f64,
}

/// What [`System::finish`] needs to know about a load to find the forces.
pub struct Reactions {
    forces: Block,
    /// What the openings will remember, which the load alone decides.
    stores: Block,
}

impl System {
    /// Builds the pattern. `forces` names the boundaries on which the fluid's force is wanted.
    pub fn new(space: &Space, forces: &[String]) -> Result<Self, FemError> {
        Ok(Self::of(space, &Subsystem::FLOW, Gauge::all(space, forces, &[])?))
    }

    pub(crate) fn of(space: &Space, subsystem: &Subsystem, gauges: Vec<Gauge>) -> Self {
        let (pattern, matrix) = Pattern::new(space, subsystem);
        let is_fixed = &space.constraints.is_fixed[space.layout.unknowns(subsystem)];
        // The pattern is symmetric, so a row lists the rows that have its column.
        let column = |unknown: usize| {
            let rows =
                matrix.indices()[matrix.indptr().outer_inds_sz(unknown)].iter().map(|&row| row as usize);
            let matrix = &matrix;
            rows.filter_map(move |row| Some((row, matrix.nnz_index(row, unknown)?.0)))
        };
        let fixed = Vec::from_iter((0..is_fixed.len()).filter(|&row| is_fixed[row]));
        let free_entries =
            |&unknown: &usize| column(unknown).filter(|&(row, _)| !is_fixed[row]).map(|(_, entry)| entry);
        let mut couplings: Vec<usize> = fixed.par_iter().flat_map_iter(free_entries).collect();
        couplings.par_sort_unstable();
        let fixed = fixed.iter().filter_map(|&row| Some((row, matrix.nnz_index(row, row)?.0))).collect();

        let pinned =
            |row: usize| space.constraints.enclosures.iter().any(|enclosure| enclosure.pressures[0].0 == row);
        let mut lifting = Vec::new();
        for (source, unknown) in (0..).zip(space.driven_unknowns().filter(|_| subsystem.has_flow)) {
            let rows = column(unknown).filter(|&(row, _)| !is_fixed[row] || pinned(row));
            lifting.extend(rows.map(|(row, entry)| Lift { row: row as u32, source, entry, value: 0.0 }));
        }
        lifting.par_sort_unstable_by_key(|lift| lift.entry);

        let frames = space.constraints.frames.iter().filter(|_| subsystem.has_flow);
        let firsts = frames.map(|frame| space.velocity_unknowns(frame.node).start);
        let slip_columns = firsts.map(|first| column(first).map(|(_, entry)| entry).collect()).collect();
        Self { matrix, pattern, steady: None, fixed, couplings, lifting, slip_columns, gauges }
    }

    /// The matrix. Before the first assembly only its pattern means anything.
    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// Fills the matrix.
    pub fn assemble(&mut self, space: &Space, operator: &Operator<'_>) {
        self.assemble_with(space, operator, 0.0);
    }

    /// The same with the grad-div factor γ + c h |Ū|.
    #[doc(hidden)]
    pub fn assemble_with(&mut self, space: &Space, operator: &Operator<'_>, local_grad_div: f64) {
        let jacobian = Jacobian::of_operator(space, *operator, local_grad_div);
        self.steady.take_if(|(_, grad_div)| *grad_div != operator.grad_div);
        if local_grad_div == 0.0 {
            let (steady, _) = self
                .steady
                .get_or_insert_with(|| (operator.steady_entries(space, &self.pattern), operator.grad_div));
            operator.assemble(space, &self.pattern, steady, self.matrix.data_mut());
        } else {
            jacobian.fill(&self.pattern, self.matrix.data_mut());
        }
        self.gauges.iter_mut().for_each(|gauge| gauge.read_matrix(&jacobian, &self.matrix));
        self.add_walls(&jacobian);
        self.constrain(space);
    }

    /// Fills the matrix with the derivative of its subsystem's equations. It serves no load.
    #[doc(hidden)]
    pub fn assemble_jacobian(&mut self, jacobian: &Jacobian<'_>) {
        jacobian.fill(&self.pattern, self.matrix.data_mut());
        self.add_walls(jacobian);
        self.constrain(jacobian.space);
    }

    /// The fields that it is the matrix of.
    #[doc(hidden)]
    pub fn subsystem(&self) -> &Subsystem {
        &self.pattern.subsystem
    }

    /// Multiplies each row and each column of the matrix by a factor. Fixed unknowns keep their one.
    #[doc(hidden)]
    pub fn scale(&mut self, space: &Space, rows: &[f64], columns: &[f64]) {
        let is_fixed = &space.constraints.is_fixed[space.layout.unknowns(&self.pattern.subsystem)];
        let entries: Vec<_> = self.matrix.outer_iterator_mut().collect();
        entries.into_par_iter().enumerate().filter(|(row, _)| !is_fixed[*row]).for_each(
            |(row, mut entries)| {
                entries.iter_mut().for_each(|(column, entry)| *entry *= rows[row] * columns[column]);
            },
        );
    }

    fn add_walls(&mut self, jacobian: &Jacobian<'_>) {
        let Self { matrix, pattern: Pattern { subsystem, .. }, .. } = self;
        let unknowns = jacobian.space.layout.unknowns(subsystem);
        let mut add = |row: usize, column: usize, entries: &[f64]| {
            let place = matrix.nnz_index(row - unknowns.start, column - unknowns.start);
            let start = place.expect("the nodes of a cell are coupled").0;
            matrix.data_mut()[start..].iter_mut().zip(entries).for_each(|(sum, entry)| *sum += entry);
        };
        if subsystem.has_flow {
            jacobian.for_walls(&mut add);
        }
        let entries = subsystem.scalars.clone().flat_map(|scalar| &jacobian.typical.scalar(scalar).walls);
        for &(row, column, entry) in entries.filter(|(_, column, _)| unknowns.contains(column)) {
            add(row, column, &[entry]);
        }
    }

    fn constrain(&mut self, space: &Space) {
        let (starts, values) = (&self.pattern.starts, self.matrix.data_mut());
        for (frame, in_rows) in space.constraints.frames.iter().zip(&self.slip_columns) {
            let first = space.velocity_unknowns(frame.node).start;
            let length = starts[first + 1] - starts[first];
            let in_columns = (starts[first]..starts[first + 1]).map(|entry| (entry, length));
            for (start, stride) in in_columns.chain(in_rows.iter().map(|&entry| (entry, 1))) {
                transform(&mut values[start..], stride, space.dimension(), |vector| frame.rotate(vector));
            }
        }
        self.lifting.iter_mut().for_each(|lift| lift.value = values[lift.entry]);
        self.couplings.iter().for_each(|&entry| values[entry] = 0.0);
        for &(row, diagonal) in &self.fixed {
            values[starts[row]..starts[row + 1]].fill(0.0);
            values[diagonal] = 1.0;
        }
    }

    /// Fills the right-hand sides that belong to the assembled matrix.
    pub fn load(&self, space: &Space, load: &Load<'_>, rhs: &mut Block) -> Result<Reactions, FemError> {
        let given = space.boundary_values(load.time, load.members)?;
        load.assemble(space, &self.pattern, rhs);
        let mut reactions = Gauge::zeros(&self.gauges, load.members.len());
        self.gauges.iter().for_each(|gauge| gauge.read_load(space, load, rhs, &mut reactions));
        let stores = load.add_wall_terms(space, rhs)?;
        rotate(space, rhs, false);
        vectorized(
            #[inline(always)]
            || {
                for lift in &self.lifting {
                    let values = given.row_lanes(lift.source as usize);
                    for (target, &value) in rhs.row_lanes_mut(lift.row as usize).iter_mut().zip(values) {
                        *target += value * -lift.value;
                    }
                }
            },
        );
        spread_net_flux(space, rhs);
        set_fixed(space, Some(&given), rhs);
        Ok(Reactions { forces: reactions, stores })
    }

    /// Turns a solution into a state, with zero mean pressure where the domain is closed.
    ///
    /// Returns the forces on the boundaries given to [`Self::new`], a row for each component of each.
    pub fn finish(&self, space: &Space, reactions: Reactions, solution: &mut Block) -> Block {
        let Reactions { mut forces, stores } = reactions;
        solution.lanes_mut()[space.nodal_unknowns() * stores.width()..].copy_from_slice(stores.lanes());
        rotate(space, solution, true);
        complete_pressure(space, solution);
        self.gauges.iter().for_each(|gauge| gauge.read_solution(solution, &mut forces));
        forces
    }
}
