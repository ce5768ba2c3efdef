//! The iterative solver's stand-in for the factors of a subsystem: one for the flow, and one for each scalar.

use eev_fem::implicit::Integrator;
use eev_fem::{Block, Subsystem, System};
use eev_iterative::{Preconditioner, ScalarFactors, block_preconditioner};
use eev_solver::SolverError;

use crate::engine::Engine;
use crate::setting::Setting;

pub(crate) struct Iterative {
    pub flow: Option<Box<dyn Preconditioner>>,
    /// With the matrix of the scalars alone.
    pub scalars: Option<(ScalarFactors, System)>,
    /// The subsystem's first unknown, and the number of the flow's.
    start: usize,
    flow_unknowns: usize,
    /// The flow's rows of a residual and of its update, where there are others too.
    flow_rows: [Block; 2],
}

impl Iterative {
    pub fn new(
        Setting { space, options, .. }: &Setting,
        integrator: &Integrator,
        subsystem: &Subsystem,
        engine: Engine,
    ) -> Result<Self, SolverError> {
        let flow = match &options.preconditioner {
            _ if !subsystem.has_flow => None,
            Some(make) => Some(make()),
            None => Some(block_preconditioner(space, engine.levels())?),
        };
        let scalars = (!subsystem.scalars.is_empty()).then(|| {
            let factors = ScalarFactors::new(space, subsystem.scalars.clone(), engine.levels());
            (factors, integrator.system(space, &subsystem.without_flow()))
        });
        let layout = space.layout();
        let start = layout.unknowns(subsystem).start;
        Ok(Self {
            flow,
            scalars,
            start,
            flow_unknowns: layout.flow_unknowns(),
            flow_rows: Default::default(),
        })
    }

    /// `update` has the shape of `residual`.
    pub fn apply(&mut self, residual: &Block, update: &mut Block) -> Result<(), SolverError> {
        let Some((scalars, _)) = &mut self.scalars else {
            return self.flow.iter_mut().try_for_each(|flow| flow.apply(residual, update));
        };
        update.lanes_mut().copy_from_slice(residual.lanes());
        if let Some(flow) = &mut self.flow {
            self.flow_rows.iter_mut().for_each(|rows| rows.reshape(self.flow_unknowns, residual.columns()));
            let [own_residual, own_update] = &mut self.flow_rows;
            let length = own_update.lanes().len();
            own_residual.lanes_mut().copy_from_slice(&residual.lanes()[..length]);
            flow.apply(own_residual, own_update)?;
            update.lanes_mut()[..length].copy_from_slice(own_update.lanes());
        }
        scalars.apply(self.start, residual, update);
        Ok(())
    }

    pub fn name(&self) -> &str {
        self.flow.as_ref().map_or("iterative", |flow| flow.name())
    }

    pub fn bytes(&self) -> usize {
        self.flow.as_ref().map_or(0, |flow| flow.bytes())
            + self.scalars.as_ref().map_or(0, |own| own.0.bytes())
    }
}
