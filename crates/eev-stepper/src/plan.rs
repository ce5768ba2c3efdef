use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use eev_fem::Space;
use eev_solver::Work;

use crate::model::{self, Evolution};
use crate::panel::PANEL;
use crate::setting::Setting;
use crate::{Group, Method, Options, Problem, StepError};

/// An ensemble that is checked, grouped and analysed, but has allocated neither its state nor its factors.
pub struct Plan {
    pub(crate) setting: Arc<Setting>,
    pub(crate) model: Box<dyn Evolution>,
}

impl Plan {
    /// Checks the options and the viscosities, forms the groups and analyses the matrix.
    pub fn new(space: Space, problem: Problem, options: Options) -> Result<Self, StepError> {
        Self::after(None, Arc::new(space), problem, options)
    }

    /// The same on a shared space. An earlier plan for that space and the same forces lends its analysis.
    #[doc(hidden)]
    pub fn after(
        earlier: Option<Self>,
        space: Arc<Space>,
        problem: Problem,
        options: Options,
    ) -> Result<Self, StepError> {
        let earlier = earlier.filter(|earlier| Arc::ptr_eq(&earlier.setting.space, &space));
        let setting = Arc::new(Setting::new(space, problem, options)?);
        Ok(Self {
            model: model::new(&setting, earlier.map_or(Vec::new(), |earlier| earlier.model.into_matrices()))?,
            setting,
        })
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
        matrix.memory_of(&panels) + self.model.matrix_bytes()
    }

    /// The same if each process had so many members.
    #[doc(hidden)]
    pub fn memory_for(&self, members: usize) -> usize {
        let (matrix, panels) = (self.model.matrix(), (0..members).step_by(PANEL));
        let panels = Vec::from_iter(panels.map(|first| PANEL.min(members - first)));
        matrix.memory_of(&panels) + self.model.matrix_bytes()
    }

    /// The speed of a free fall through the domain's width, under a member's force and its given pressures.
    #[doc(hidden)]
    pub fn falling_speed(&self, time: f64, member: usize) -> f64 {
        self.setting.speeds().falling(time, member)
    }

    /// Lets a flag cut the search for a steady flow short.
    #[doc(hidden)]
    pub fn watch(&self, stop: &Arc<AtomicBool>) {
        self.setting.stop.get_or_init(|| stop.clone());
    }

    /// The solver in use: [`Method::Direct`] or [`Method::Iterative`].
    pub fn method(&self) -> Method {
        if self.model.matrix().iterative.is_some() { Method::Iterative } else { Method::Direct }
    }

    /// Why the plan began with its solver, in words.
    pub fn reason_for_method(&self) -> &str {
        &self.model.matrix().choice.reason
    }

    /// Whether the iterative solver has given way to the direct one since the start or the resumption.
    #[doc(hidden)]
    pub fn has_given_up_iterating(&self) -> bool {
        self.model.matrix().has_given_up_iterating
    }
}
