//! This process's members, group by group, and sums over the members of all processes.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use eev_fem::{Block, When};

use crate::panel::{PANEL, Panel, share_of_mean};
use crate::setting::Setting;
use crate::viscosity::Survey;
use crate::{Phase, StepError};

pub(crate) struct Ensemble {
    setting: Arc<Setting>,
    parts: Vec<GroupShare>,
}

/// This process's members of one group.
pub(crate) struct GroupShare {
    setting: Arc<Setting>,
    group: usize,
    pub panels: Vec<Panel>,
    /// Kept for large groups. Small ones survey their viscosities again in every step instead.
    survey: Option<Survey>,
}

/// The means of Σ factor · level that need other processes. No reduction lies between the solves that follow,
/// so a process that fails leaves nobody waiting.
pub(crate) struct Means<'a> {
    factors: &'a [f64],
    whole: Vec<f64>,
    of_split_groups: BTreeMap<usize, Vec<f64>>,
}

/// The sum and the maximum of |U_j − Ū|² over the whole ensemble, at each quadrature point.
pub(crate) struct Fluctuations<'a> {
    pub mean: &'a [f64],
    pub sums: Vec<f64>,
    pub maxima: Vec<f64>,
}

impl Ensemble {
    pub fn new(setting: &Arc<Setting>) -> Self {
        let part = |share: &(usize, _)| {
            let members = &setting.groups[share.0].members;
            GroupShare {
                setting: setting.clone(),
                group: share.0,
                panels: setting.blocks_of(share).map(Panel::new).collect(),
                survey: (setting.groups.len() > 1 && members.len() > PANEL).then(|| setting.survey(members)),
            }
        };
        Self { setting: setting.clone(), parts: setting.share.iter().map(part).collect() }
    }

    pub fn groups_mut(&mut self) -> &mut [GroupShare] {
        &mut self.parts
    }

    pub fn panels(&self) -> impl Iterator<Item = &Panel> {
        self.parts.iter().flat_map(|part| &part.panels)
    }

    fn panels_mut(&mut self) -> impl Iterator<Item = &mut Panel> {
        self.parts.iter_mut().flat_map(|part| &mut part.panels)
    }

    /// Adds a level that comes from the initial velocity.
    pub fn interpolate_level(&mut self, time: f64) -> Result<(), StepError> {
        let setting = self.setting.clone();
        let outcome = self.panels_mut().try_for_each(|panel| {
            let mut level = match &setting.problem.initial {
                Some(velocity) => setting.space.interpolate(&**velocity, time, &panel.members)?,
                None => Block::zeros(setting.space.unknowns(), panel.members.len()),
            };
            setting.space.charge(&mut level, &panel.members)?;
            setting.space.start_scalars(&mut level, When { time, members: &panel.members })?;
            panel.push(level, None);
            Ok(())
        });
        setting.team().agree(outcome, StepError::Elsewhere)
    }

    /// The same members with their newest level alone.
    pub fn newest(&self) -> Self {
        let mut copy = Self::new(&self.setting);
        copy.panels_mut()
            .zip(self.panels())
            .for_each(|(copy, own)| _ = copy.push(own.levels()[0].clone(), None));
        copy
    }

    /// Replaces all but the pressures at the nodes by those of the same members in another ensemble.
    pub fn take_velocities(&mut self, other: &Self) {
        let space = self.setting.space.clone();
        for (panel, other) in self.panels_mut().zip(other.panels()) {
            let mut level = other.levels()[0].clone();
            for row in (0..space.mesh().points().len()).filter_map(|node| space.pressure_unknown(node)) {
                level.row_lanes_mut(row).copy_from_slice(panel.levels()[0].row_lanes(row));
            }
            panel.push(level, Some(0));
        }
    }

    /// Adds saved levels, which `read(level, member, values)` fills in.
    pub fn read_levels<E>(
        &mut self,
        levels: usize,
        mut read: impl FnMut(usize, usize, &mut [f64]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut values = vec![0.0; self.setting.space.unknowns()];
        for panel in self.panels_mut() {
            for level in (0..levels).rev() {
                let mut block = Block::zeros(values.len(), panel.members.len());
                for (column, &member) in panel.members.iter().enumerate() {
                    read(level, member, &mut values)?;
                    values.iter().enumerate().for_each(|(row, &value)| block.row_mut(row)[column] = value);
                }
                panel.push(block, None);
            }
        }
        Ok(())
    }

    /// A mark for [`Self::take_back`].
    pub fn pushes(&self) -> usize {
        self.panels().next().map_or(0, |panel| panel.pushes)
    }

    /// Undoes a stage in the panels that have finished it.
    pub fn take_back(&mut self, pushes: usize, has_replaced: bool) {
        self.panels_mut().filter(|panel| panel.pushes > pushes).for_each(|panel| panel.pop(has_replaced));
    }

    /// Drops all but the newest levels.
    pub fn keep(&mut self, levels: usize) {
        self.panels_mut().for_each(|panel| panel.keep(levels));
    }

    pub fn means<'a>(&self, factors: &'a [f64]) -> Means<'a> {
        let setting = &*self.setting;
        let mean = |group: Option<usize>| {
            let parts = self.parts.iter().filter(|part| group.is_none_or(|group| group == part.group));
            let members = group.map_or(setting.problem.members, |group| setting.groups[group].members.len());
            let mut mean = share_of_mean(
                parts.flat_map(|part| &part.panels),
                factors,
                [setting.space.unknowns(), members],
            );
            setting.clock.charge(Phase::Ensemble);
            setting.team().sum(&mut mean);
            setting.clock.charge(Phase::Exchange);
            mean
        };
        let whole = mean(None);
        let of_split_groups = setting.split_groups.iter().map(|&group| (group, mean(Some(group)))).collect();
        Means { factors, whole, of_split_groups }
    }

    pub fn fluctuations<'a>(&self, means: &'a Means<'_>) -> Fluctuations<'a> {
        let (Setting { space, clock, .. }, mean) = (&*self.setting, &means.whole[..]);
        let [mut sums, mut maxima] = [(); 2].map(|()| vec![0.0; space.quadrature_points().len()]);
        for panel in self.panels() {
            let levels = &panel.levels()[..means.factors.len()];
            space.add_fluctuations(levels, means.factors, mean, &mut sums, &mut maxima);
        }
        clock.charge(Phase::Ensemble);
        self.setting.team().sum(&mut sums);
        self.setting.team().max(&mut maxima);
        clock.charge(Phase::Exchange);
        Fluctuations { mean, sums, maxima }
    }

    /// `each` values for every member, in the members' order, from those of each panel.
    pub fn collect(&self, each: usize, of_panel: impl Fn(&Panel) -> Vec<f64>) -> Vec<f64> {
        let mut all = vec![0.0; each * self.setting.problem.members];
        for panel in self.panels().filter(|_| each > 0) {
            for (&member, values) in panel.members.iter().zip(of_panel(panel).chunks_exact(each)) {
                all[member * each..][..each].copy_from_slice(values);
            }
        }
        self.setting.team().sum(&mut all);
        all
    }
}

impl GroupShare {
    /// The mean flow of the whole group.
    pub fn mean<'a>(&self, means: &'a Means<'_>) -> Cow<'a, [f64]> {
        let Setting { space, groups, .. } = &*self.setting;
        match means.of_split_groups.get(&self.group) {
            Some(mean) => mean.into(),
            None if groups.len() == 1 => (&means.whole).into(),
            None => {
                let sizes = [space.unknowns(), groups[self.group].members.len()];
                share_of_mean(self.panels.iter(), means.factors, sizes).into()
            }
        }
    }

    /// The members of the whole group.
    pub fn members(&self) -> &[usize] {
        &self.setting.groups[self.group].members
    }

    /// What `read` makes of the viscosities of the whole group.
    pub fn viscosities<T>(&self, read: impl FnOnce(&Survey) -> T) -> T {
        match &self.survey {
            Some(survey) => read(survey),
            None if self.setting.groups.len() == 1 => read(&self.setting.viscosity),
            None => read(&self.setting.survey(&self.setting.groups[self.group].members)),
        }
    }
}
