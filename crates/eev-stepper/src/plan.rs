use std::sync::Arc;

use eev_fem::Space;
use eev_solver::Work;

use crate::matrix::Engine;
use crate::model::{self, Formula};
use crate::setting::Setting;
use crate::{Group, Method, Options, Problem, StepError, memory};

/// An ensemble that is checked, grouped and analysed, but has allocated neither its state nor its factors.
pub struct Plan {
    pub(crate) setting: Arc<Setting>,
    pub(crate) model: Box<dyn Formula>,
}

impl Plan {
    /// Checks the options and the viscosities, forms the groups and analyses the matrix.
    pub fn new(space: Space, problem: Problem, options: Options) -> Result<Self, StepError> {
        let setting = Arc::new(Setting::new(space, problem, options)?);
        Ok(Self { model: model::new(&setting)?, setting })
    }

    /// The finite element space.
    pub fn space(&self) -> &Space {
        &self.setting.space
    }

    /// The members' data.
    pub fn problem(&self) -> &Problem {
        &self.setting.problem
    }

    /// The options.
    pub fn options(&self) -> &Options {
        &self.setting.options
    }

    /// The groups of the whole ensemble.
    pub fn groups(&self) -> &[Group] {
        &self.setting.groups
    }

    /// The cost of one factorization by the direct solver. It is zero for the iterative one.
    pub fn work(&self) -> Work {
        self.model.matrix().work
    }

    /// This process's members, in the blocks in which they are advanced.
    pub fn member_blocks(&self) -> impl Iterator<Item = &[usize]> {
        self.setting.share.iter().flat_map(|share| self.setting.blocks_of(share))
    }

    /// Roughly the most memory that this process will need, in bytes.
    pub fn memory(&self) -> usize {
        let (matrix, panels) =
            (self.model.matrix(), Vec::from_iter(self.member_blocks().map(<[usize]>::len)));
        memory::of_panels(&self.setting, matrix.engine, &panels) + matrix.bytes()
    }

    /// The solver in use: [`Method::Direct`] or [`Method::Iterative`].
    pub fn method(&self) -> Method {
        if self.model.matrix().iterative.is_some() { Method::Iterative } else { Method::Direct }
    }

    /// Why the plan began with its solver, in words.
    pub fn reason_for_method(&self) -> &str {
        &self.model.matrix().choice.reason
    }

    /// Whether it began with the iterative solver, which has given way to the direct one.
    #[doc(hidden)]
    pub fn has_given_up_iterating(&self) -> bool {
        self.model.matrix().choice.engine != Engine::Direct && self.method() == Method::Direct
    }
}
