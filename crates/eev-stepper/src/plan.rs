use std::ops::Range;

use eev_fem::{Space, System};
use eev_solver::{CheckedSolver, SolverError, Structure, Work};

use crate::ensemble::PANEL;
use crate::groups::{distribute, form_groups};
use crate::viscosity::Survey;
use crate::{Group, Options, Problem, StepError};

/// An ensemble that is checked, grouped and analysed, but has allocated neither its state nor its factors.
pub struct Plan {
    pub(crate) space: Space,
    pub(crate) problem: Problem,
    pub(crate) options: Options,
    pub(crate) groups: Vec<Group>,
    /// This process's groups, and which of their members are its own.
    pub(crate) share: Vec<(usize, Range<usize>)>,
    /// The groups, other than a whole ensemble, that several processes have a part of.
    pub(crate) split_groups: Vec<usize>,
    /// The viscosities of the whole ensemble.
    pub(crate) viscosity: Survey,
    pub(crate) system: System,
    pub(crate) solver: CheckedSolver,
    pub(crate) work: Work,
}

impl Plan {
    /// Checks the options and the viscosities, forms the groups and analyses the matrix.
    pub fn new(space: Space, problem: Problem, options: Options) -> Result<Self, StepError> {
        let in_range = |value: f64| (0.0..=f64::MAX).contains(&value);
        if problem.members == 0
            || !in_range(options.step)
            || options.step == 0.0
            || !in_range(options.grad_div)
        {
            return Err(StepError::Invalid(
                "an ensemble needs a member, a time step > 0 and a grad-div factor ≥ 0".into(),
            ));
        }
        let (groups, viscosity) = form_groups(&space, &problem, &options)?;
        let mut shares = distribute(&groups, options.team.size());
        let is_split = |(group, part): &&(usize, Range<usize>)| {
            groups.len() > 1 && part.start == 0 && part.end < groups[*group].members.len()
        };
        let split_groups = shares.iter().flatten().filter(is_split).map(|(group, _)| *group).collect();
        let share = shares.swap_remove(options.team.rank());

        let (system, structure) = rayon::join(|| System::new(&space, &options.forces), || structure(&space));
        let system = system?;
        let mut solver = match &options.solver {
            Some(make) => CheckedSolver::new(structure, vec![make()]),
            None => CheckedSolver::standard(structure, problem.members.div_ceil(groups.len())),
        };
        let work = solver.analyse(system.matrix()).map_err(|error| explain(&space, error))?;
        Ok(Self { space, problem, options, groups, share, split_groups, viscosity, system, solver, work })
    }

    /// The finite element space.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The members' data.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The options.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The groups of the whole ensemble.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The cost of one factorization.
    pub fn work(&self) -> Work {
        self.work
    }

    /// This process's members, in the blocks in which they are advanced.
    pub fn member_blocks(&self) -> impl Iterator<Item = &[usize]> {
        self.share.iter().flat_map(|(group, part)| self.groups[*group].members[part.clone()].chunks(PANEL))
    }

    /// Roughly the most memory that this process will need, in bytes.
    pub fn memory(&self) -> usize {
        const WORK_BLOCKS: usize = 5;
        let padded = || self.member_blocks().map(|members| members.len().next_multiple_of(eev_dense::LANES));
        let columns = self.options.scheme.order() * padded().map(|columns| columns + 1).sum::<usize>()
            + WORK_BLOCKS * padded().max().unwrap_or(0);
        let for_each_point = 10 + self.space.dimension().pow(2);
        let values = self.space.unknowns() * columns + self.space.quadrature_points().len() * for_each_point;
        size_of::<f64>() * values + 30 * self.system.matrix().nnz() + self.work.bytes
    }
}

/// Each cell couples its free unknowns.
fn structure(space: &Space) -> Structure {
    let (mesh, mut structure) = (space.mesh(), Structure::new(space.unknowns()));
    for cell in 0..mesh.cell_count() {
        let unknowns = mesh.cell_nodes(cell).iter().flat_map(|&node| space.node_unknowns(node as usize));
        structure.add_clique(unknowns.filter(|&unknown| !space.is_fixed(unknown)), mesh.centre(cell));
    }
    let pressures = (0..mesh.points().len()).filter_map(|node| space.pressure_unknown(node));
    pressures
        .filter(|&unknown| !space.is_fixed(unknown))
        .for_each(|unknown| structure.mark_multiplier(unknown));
    structure
}

/// Turns the unknown of a singular system into a place.
pub(crate) fn explain(space: &Space, error: SolverError) -> StepError {
    let SolverError::Singular { unknown } = error else { return error.into() };
    let points = space.mesh().points();
    let node = unknown
        .and_then(|unknown| (0..points.len()).find(|&node| space.node_unknowns(node).contains(&unknown)));
    StepError::Singular { at: node.map(|node| space.mesh().place(points[node])) }
}
