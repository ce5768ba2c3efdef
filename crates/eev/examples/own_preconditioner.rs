//! One's own preconditioner: the factors of the first matrix, kept for good. It decides the cost, and not the answer.

mod common;

use std::sync::Arc;

use eev::solver::{Block, FaerLu, LinearSolver, SolverError};
use eev::stepper::{Linearized, Model, Options, Preconditioner, Scheme};

#[derive(Default)]
struct FirstFactors(Option<FaerLu>);

impl Preconditioner for FirstFactors {
    fn name(&self) -> &str {
        "the first factors"
    }

    fn prepare(&mut self, flow: &Linearized<'_>) -> Result<(), SolverError> {
        if self.0.is_none() {
            let (matrix, factors) = (flow.matrix(), self.0.insert(FaerLu::default()));
            factors.analyse(&matrix, &flow.structure())?;
            factors.factor(&matrix)?;
        }
        Ok(())
    }

    fn apply(&mut self, residual: &Block, update: &mut Block) -> Result<(), SolverError> {
        self.0.as_mut().expect("it is prepared before it is applied").solve(residual, update)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for model in [Model::NavierStokes, Model::EnsembleEddyViscosity] {
        let mut options = Options::with_model(model, Scheme::Bdf2, 0.05);
        options.preconditioner = Some(Arc::new(|| Box::new(FirstFactors::default())));
        let mut stepper = common::vortex(vec![0.09, 0.11], options)?;
        stepper.run(4, |stepper| println!("{model:?}: {} solves", stepper.solves()))?;
        assert_eq!(stepper.solver_name(), "the first factors");
        assert!((stepper.norms()[0].energy / common::exact_energy(0.09, stepper.time()) - 1.0).abs() < 2e-3);
    }
    Ok(())
}
