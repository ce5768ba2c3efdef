use std::sync::Arc;

use eev_fem::Space;
use eev_solver::Work;

use crate::model::{self, Formula};
use crate::setting::Setting;
use crate::{Group, Options, Problem, StepError};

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

    /// The cost of one factorization.
    pub fn work(&self) -> Work {
        self.model.matrix().work
    }

    /// This process's members, in the blocks in which they are advanced.
    pub fn member_blocks(&self) -> impl Iterator<Item = &[usize]> {
        self.setting.share.iter().flat_map(|share| self.setting.blocks_of(share))
    }

    /// Roughly the most memory that this process will need, in bytes.
    pub fn memory(&self) -> usize {
        let (space, matrix) = (self.space(), self.model.matrix());
        let padded = || self.member_blocks().map(|members| members.len().next_multiple_of(eev_dense::LANES));
        let columns = self.options().levels(usize::MAX) * padded().map(|columns| columns + 1).sum::<usize>();
        let for_each_point = 10 + space.dimension().pow(2);
        let values = space.unknowns() * columns
            + self.model.work_rows() * padded().max().unwrap_or(0)
            + space.quadrature_points().len() * for_each_point;
        size_of::<f64>() * values + 30 * matrix.system.matrix().nnz() + matrix.work.bytes
    }
}
