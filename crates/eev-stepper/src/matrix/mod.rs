//! The matrix that a group of members shares, and the solvers that take turns with it.

mod ageing;
mod choice;
mod coefficients;
mod exact;
mod factors;
mod iterative;
mod krylov;
mod openings;
mod reuse;
mod scales;

use std::sync::Arc;

pub(crate) use choice::Choice;
pub(crate) use coefficients::Coefficients;
use eev_fem::implicit::Integrator;
use eev_fem::{Block, Matrix, Operator, Space, Subsystem, System};
use eev_iterative::{structure, structure_of};
use eev_solver::{CheckedSolver, SolverError, Structure, Work};
pub(crate) use exact::ExactSolver;
pub(crate) use factors::{OwnMatrix, SharedFactors};
use iterative::Iterative;
pub(crate) use krylov::Krylov;
pub(crate) use scales::{Field, Scale, Scales};

use crate::engine::Engine;
use crate::setting::Setting;
use crate::{Method, Options, StepError, memory};

pub(crate) struct SharedMatrix {
    setting: Arc<Setting>,
    pub subsystem: Subsystem,
    pub integrator: Integrator,
    /// The first engine, and the one in use.
    pub choice: Choice,
    pub engine: Engine,
    pub has_given_up_iterating: bool,
    /// Present unless the engine is direct.
    pub iterative: Option<Iterative>,
    /// Present if the engine is direct, or the scheme needs the entries.
    pub assembled: Option<Assembled>,
    user: User,
    /// That of the direct solver.
    pub work: Work,
    pub tally: Tally,
    /// The right-hand sides that the matrix has met, if somebody wants them.
    pub kept_loads: Option<Vec<Block>>,
}

/// What a model asks of its solvers.
#[derive(Clone, Copy)]
pub(crate) struct User {
    /// Makes the direct ones, unless one is given.
    pub built_in: fn(&Setting, &Subsystem, Structure) -> CheckedSolver,
    /// The blocks of a panel's size that it holds with each engine.
    pub blocks: fn(&Setting, Engine) -> usize,
}

pub(crate) struct Assembled {
    pub system: System,
    pub solver: CheckedSolver,
}

/// What this process has done in the current step.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub factorizations: usize,
    pub backward_error: f64,
    /// Over the whole ensemble: the mean number of solves, and the members whose step was halved.
    pub solves: f64,
    pub halved: usize,
}

impl SharedMatrix {
    /// Chooses an engine, unless it follows one. An earlier matrix of the same space and subsystem lends its
    /// solver, if that is as it began.
    fn new(
        setting: &Arc<Setting>,
        (subsystem, follows): (Subsystem, Option<Engine>),
        earlier: Option<Self>,
        user: User,
    ) -> Result<Self, StepError> {
        let integrator = match subsystem.has_flow {
            true => Integrator::new(&setting.space, &setting.options.forces, &setting.options.torques)?,
            false => Integrator::new(&setting.space, &[], &[])?,
        };
        let common = memory::of_busiest_process(setting, (user.blocks)(setting, Engine::Direct));
        let choice = match follows {
            Some(engine) => Choice { engine, reason: "as for the flow".into() },
            None => choice::choose(setting, common)?,
        };
        let (iterative, assembled, work, tally, kept_loads) = Default::default();
        let (setting, engine) = (setting.clone(), choice.engine);
        let mut matrix = Self {
            setting,
            subsystem,
            integrator,
            choice,
            engine,
            has_given_up_iterating: false,
            iterative,
            assembled,
            user,
            work,
            tally,
            kept_loads,
        };
        match earlier.filter(|earlier| {
            earlier.engine == engine && earlier.fallbacks() == 0 && earlier.subsystem == matrix.subsystem
        }) {
            Some(earlier) => {
                (matrix.iterative, matrix.assembled, matrix.work) =
                    (earlier.iterative, earlier.assembled, earlier.work)
            }
            None => matrix.begin_with(engine)?,
        }

        let Options { method, solver, memory, .. } = &matrix.setting.options;
        let (needed, limit) = (common + matrix.bytes() as f64, memory.map_or(f64::MAX, |limit| limit as f64));
        if engine == Engine::Direct && needed > limit && *method != Method::Direct && solver.is_none() {
            matrix.choice = choice::for_lack_of_memory(&matrix.setting, needed, limit);
            matrix.begin_with(matrix.choice.engine)?;
        }
        if matrix.engine != Engine::Direct && matrix.subsystem.has_flow {
            check_small_mesh(&matrix.setting)?;
        }
        Ok(matrix)
    }

    fn begin_with(&mut self, engine: Engine) -> Result<(), StepError> {
        let setting = self.setting.clone();
        let Setting { space, options, .. } = &*setting;
        (self.engine, self.iterative) = (engine, None);
        if engine == Engine::Direct {
            let Assembled { system, solver } = self.assembled();
            self.work = solver.analyse(system.matrix()).map_err(|error| explain(space, error))?;
            return Ok(());
        }
        (self.assembled, self.work) = Default::default();
        self.iterative = Some(Iterative::new(&setting, &self.integrator, &self.subsystem, engine)?);
        if options.regime().solves_exactly() {
            self.assembled();
        }
        Ok(())
    }

    /// Changes the engine, and tells whether it did. A new one has no factors yet.
    pub fn switch_to(&mut self, engine: Engine) -> Result<bool, StepError> {
        let changes = engine != self.engine;
        if changes {
            self.has_given_up_iterating |= engine == Engine::Direct;
            self.begin_with(engine)?;
        }
        Ok(changes)
    }

    /// Goes on with a safer engine that fits in memory, up to `safest`, and tells whether there is one.
    pub fn fall_back(&mut self, safest: Engine) -> Result<bool, StepError> {
        let setting = self.setting.clone();
        for engine in [Engine::Multigrid, Engine::Direct] {
            let solver = match (engine, &self.iterative) {
                _ if engine >= self.engine || engine < safest => continue,
                (Engine::Direct, _) => choice::direct_bytes(&setting, &self.subsystem)?,
                (_, iterative) => 2.0 * iterative.as_ref().map_or(0, |own| own.bytes()) as f64,
            };
            let needed = memory::of_busiest_process(&setting, (self.user.blocks)(&setting, engine)) + solver;
            if setting.options.memory.is_none_or(|limit| needed <= limit as f64) {
                return self.switch_to(engine);
            }
        }
        Ok(false)
    }

    /// Takes the safest engine and direct solver that any process has come to, and tells whether they are new here.
    fn agree(&mut self) -> Result<bool, StepError> {
        let setting = self.setting.clone();
        let mut safest = [self.fallbacks() as f64, -f64::from(self.engine as u8)];
        setting.team().max(&mut safest);
        let switched = self.switch_to(Engine::from_number(-safest[1] as usize));
        let is_new =
            setting.team().agree(switched, StepError::Elsewhere)? || safest[0] as usize > self.fallbacks();
        self.skip(safest[0] as usize);
        Ok(is_new)
    }

    /// The matrix with all its entries, which is built on first use.
    pub fn assembled(&mut self) -> &mut Assembled {
        let Setting { space, options, .. } = &*self.setting;
        self.assembled.get_or_insert_with(|| {
            let (system, structure) = {
                let (integrator, subsystem) = (&self.integrator, &self.subsystem);
                rayon::join(|| integrator.system(space, subsystem), || structure_of(space, subsystem))
            };
            let solver = match &options.solver {
                Some(make) => CheckedSolver::new(structure, vec![make()]),
                None => (self.user.built_in)(&self.setting, &self.subsystem, structure),
            };
            Assembled { system, solver }
        })
    }

    /// Applies the factors, or the iterative solver's stand-in for them.
    fn precondition(&mut self, residual: &Block, update: &mut Block) -> Result<(), SolverError> {
        update.reshape(residual.rows(), residual.columns());
        match &mut self.iterative {
            Some(iterative) => iterative.apply(residual, update),
            None => self.assembled().solver.precondition(residual, update),
        }
    }

    pub fn entries(&self) -> Option<&Matrix> {
        self.assembled.as_ref().map(|assembled| assembled.system.matrix())
    }

    /// The direct solvers that have been given up.
    pub fn fallbacks(&self) -> usize {
        self.assembled.as_ref().map_or(0, |assembled| assembled.solver.fallbacks())
    }

    pub fn skip(&mut self, fallbacks: usize) {
        self.assembled.iter_mut().for_each(|assembled| assembled.solver.skip(fallbacks));
    }

    pub fn solver_name(&self) -> &str {
        let direct = || self.assembled.as_ref().map_or("none", |assembled| assembled.solver.name());
        self.iterative.as_ref().map_or_else(direct, |iterative| iterative.name())
    }

    /// The memory of a process with these panels, besides that of the matrices.
    pub fn memory_of(&self, panels: &[usize]) -> usize {
        memory::of_panels(&self.setting, (self.user.blocks)(&self.setting, self.engine), panels)
    }

    pub fn bytes(&self) -> usize {
        let iterative = self.iterative.as_ref().map_or(0, |iterative| iterative.bytes());
        30 * self.entries().map_or(0, Matrix::nnz) + self.work.bytes + iterative
    }

    fn factor(&mut self) -> Result<(), SolverError> {
        self.tally.factorizations += 1;
        let Assembled { system, solver } = self.assembled();
        solver.factor(system.matrix())
    }
}

/// A mesh of very few cells may leave the pressure undetermined, which no iteration would notice.
fn check_small_mesh(Setting { space, options, viscosity, .. }: &Setting) -> Result<(), StepError> {
    const MOST_UNKNOWNS: usize = 5000;
    if space.unknowns() > MOST_UNKNOWNS {
        return Ok(());
    }
    let (wind, viscosity) = (vec![0.0; space.unknowns()], viscosity.mean_at(space.quadrature_points().len()));
    let (mut system, mut solver) = (System::new(space, &[])?, CheckedSolver::standard(structure(space), 1));
    system.assemble(
        space,
        &Operator { mass: options.step.recip(), grad_div: 0.0, wind: &wind, viscosity: &viscosity },
    );
    let checked = solver.factor(system.matrix()).and_then(|()| solver.ensure_regular(system.matrix()));
    checked.map_err(|error| explain(space, error))
}

/// Turns the unknown of a singular system into a place.
pub(crate) fn explain(space: &Space, error: SolverError) -> StepError {
    let SolverError::Singular { unknown } = error else { return error.into() };
    let points = space.mesh().points();
    let node = unknown
        .and_then(|unknown| (0..points.len()).find(|&node| space.node_unknowns(node).contains(&unknown)));
    StepError::Singular { at: node.map(|node| space.mesh().place(points[node])) }
}
