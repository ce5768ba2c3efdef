//! What a run has found that the user should know.

use eev_io::short_number;

use super::Run;
use crate::setup::{GRAD_DIV_ADVICE, grad_div_is_chosen};

/// Without a `model`, an eddy viscosity above this share of the fluid's is pointed out. In a cavity it then
/// moves the energy by about 1%.
const NOTABLE_EDDY_VISCOSITY: f64 = 0.05;
/// So is a grad-div factor that moves the velocity by more than this share.
const NOTABLE_GRAD_DIV_EFFECT: f64 = 0.01;

impl Run<'_> {
    /// Measures the effect of γ, where nobody has chosen a model. It spoils the stepper's last system.
    pub(super) fn weigh_grad_div(&mut self) {
        let has_warned = self.study.warnings.iter().any(|warning| warning.contains(GRAD_DIV_ADVICE));
        let case = &self.study.file.case;
        if case.model.is_none() && !grad_div_is_chosen(case) && !has_warned {
            self.grad_div_effect = self.stepper.grad_div_effect();
        }
    }

    fn about_the_model(&self) -> impl Iterator<Item = String> {
        let (case, ratio) = (&self.study.file.case, self.record.eddy_viscosity_ratio);
        let eddy_viscosity = match case.model {
            _ if ratio > 1.0 => Some("so in places the model outweighs the fluid"),
            None if ratio > NOTABLE_EDDY_VISCOSITY => Some("which is enough to move the statistics"),
            _ => None,
        };
        let eddy_viscosity = eddy_viscosity.map(|meaning| {
            format!(
                "the eddy viscosity reached {} times the mean viscosity, {meaning}; for the flow's own statistics, use \
                 `model: NavierStokes`. Else it shrinks with the time step, with mu, and with `mixing_length: Max`",
                short_number(ratio, 3)
            )
        });
        let grad_div = self.grad_div_effect.filter(|&effect| effect > NOTABLE_GRAD_DIV_EFFECT).map(|effect| {
            format!(
                "the grad-div factor of {} is large for these units and this mesh, and moves the velocity by about {}%; \
                 {GRAD_DIV_ADVICE}",
                short_number(case.grad_div, 6),
                short_number(100.0 * effect, 2)
            )
        });
        let halved = self.record.first_halving.map(|time| {
            format!(
                "{} times (first at t = {time}) a member's step converged only in shorter parts, so the time step does not \
                 resolve the flow; use a smaller one",
                self.record.halved_steps
            )
        });
        [eddy_viscosity, grad_div, halved].into_iter().flatten()
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let (mut warnings, record) = (self.study.warnings.clone(), &self.record);
        warnings.extend(self.about_the_model());
        if let Some(first) = record.negative_variances.values().copied().reduce(f64::min) {
            let names: Vec<&str> = record.negative_variances.keys().map(String::as_str).collect();
            warnings.push(format!(
                "negative weights gave a negative variance for {} (first at t = {first}), and the standard deviation is \
                 written as 0 there; raise the level of the grid, or sample at random",
                names.join(", ")
            ));
        }
        if self.stepper.plan().has_given_up_iterating() {
            warnings.push(
                "the iterative solver did not converge, and the direct one took over; a fixed `grad_div` or a time step \
                 that does not resolve the flow may be the cause"
                    .into(),
            );
        }
        // The first solver may be in single precision, and giving that up is routine.
        if self.stepper.progress().fallbacks > 1 {
            warnings.push(format!(
                "the fast linear solver failed on this system, and a slower one took over: {}",
                self.stepper.solver_name()
            ));
        }
        let blocks = self.stepper.plan().member_blocks().map(<[usize]>::len).sum::<usize>();
        if self.options.dump_system.is_some()
            && (self.stepper.groups().len() > 1 || blocks < self.study.inputs.samples.count())
        {
            warnings.push("the dumped system is that of the last group, with the members that the first process holds of it".into());
        }
        warnings
    }
}
