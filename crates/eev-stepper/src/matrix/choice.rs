//! Which solver a run begins with. The choice rests on counts and never on the clock, and all processes make the same.

use eev_fem::Subsystem;
use eev_iterative::pressure_work;
use eev_solver::SolverError;

use crate::Method;
use crate::engine::Engine;
use crate::setting::Setting;

pub(crate) struct Choice {
    pub engine: Engine,
    pub reason: String,
}

/// What a solver is expected to need: bytes in all, and processor nanoseconds for each unknown and step.
struct Forecast {
    bytes: f64,
    time: f64,
}

/// Without coarse levels, diffusion may cross about one cell in a step: ν Δt / h².
const MOST_DIFFUSION: f64 = 1.0;
/// And convection a few: |u| Δt / h.
const MOST_CONVECTION: f64 = 4.0;
/// The direct solver needs no more for an unknown, at any size that memory can hold.
const MOST_DIRECT_BYTES: [f64; 2] = [1e4, 1e5];

/// A forecast may be off by this factor. Within it the direct solver is chosen, and its analysis tells if it fits.
const DOUBT: f64 = 1.5;

/// What is known of the flow before it starts, in cells crossed in a step.
struct Reach {
    diffusion: f64,
    convection: f64,
    grad_div: f64,
}

impl Reach {
    fn new(setting: &Setting) -> Self {
        let Setting { space, options, viscosity, .. } = setting;
        let mut sizes = space.cell_sizes().to_vec();
        let tenth = sizes.len() / 10;
        let small = *sizes.select_nth_unstable_by(tenth, f64::total_cmp).1;
        let step = options.regime().typical_step(options.step, || small / setting.speeds().given());
        let rate = step / small.powi(2);
        Self {
            diffusion: rate * viscosity.mean.iter().copied().fold(setting.speeds().diffusivity(), f64::max),
            convection: rate * small * setting.speeds().given(),
            grad_div: rate * options.grad_div,
        }
    }

    /// Those of a step with the direct solver.
    fn solves(&self) -> f64 {
        3.0 + 0.5 * self.convection
    }

    fn engine(&self) -> Engine {
        if self.diffusion + self.grad_div > MOST_DIFFUSION || self.convection > MOST_CONVECTION {
            Engine::Multigrid
        } else {
            Engine::Sweeps
        }
    }
}

/// `common` is the memory that any solver comes on top of.
pub(crate) fn choose(setting: &Setting, common: f64) -> Result<Choice, SolverError> {
    let Setting { space, options, .. } = setting;
    let direct = |reason: &str| Ok(Choice { engine: Engine::Direct, reason: reason.into() });
    let iterative = |reason: String| Ok(Choice { engine: Reach::new(setting).engine(), reason });
    let limit = options.memory.map_or(f64::INFINITY, |limit| limit as f64);
    let surely_fits = common + MOST_DIRECT_BYTES[space.dimension() - 2] * (space.unknowns() as f64) < limit;
    match options.method {
        _ if options.preconditioner.is_some() => {
            return Ok(Choice { engine: Engine::Multigrid, reason: "a preconditioner is given".into() });
        }
        _ if options.solver.is_some() => return direct("a solver is given"),
        Method::Direct => return direct("as asked"),
        Method::Iterative => return iterative("as asked".into()),
        Method::DirectIfItFits if surely_fits => return direct("it fits in memory"),
        Method::Auto if surely_fits && space.dimension() == 2 => return direct("it is the faster one in 2D"),
        Method::Auto | Method::DirectIfItFits => {}
    }
    let mut factors = forecast_direct(setting)?;
    let subsystems = setting.physics.subsystems(space);
    factors.bytes *= subsystems.iter().map(|own| fill_share(setting, own)).sum::<f64>();
    factors.time *= fill_share(setting, &subsystems[0]);
    let gain = factors.time / iterative_time(setting);
    if common + factors.bytes > DOUBT * limit {
        Ok(for_lack_of_memory(setting, common + factors.bytes, limit))
    } else if options.method == Method::DirectIfItFits {
        direct("it fits in memory")
    } else if gain > DOUBT {
        iterative(format!("predicted to be {gain:.1} times as fast as the direct one"))
    } else if gain > DOUBT.recip() {
        direct("predicted to be about as fast as the iterative one")
    } else {
        direct(&format!("predicted to be {:.1} times as fast as the iterative one", gain.recip()))
    }
}

pub(crate) fn for_lack_of_memory(setting: &Setting, needed: f64, limit: f64) -> Choice {
    let [needed, limit] = [needed, limit].map(|bytes| bytes / 1e9);
    let reason = format!("the direct one would need about {needed:.1} GB, and the limit is {limit:.1} GB");
    Choice { engine: Reach::new(setting).engine(), reason }
}

/// The memory that the direct solver would need, without the analysis, which itself may not fit.
pub(crate) fn direct_bytes(setting: &Setting, subsystem: &Subsystem) -> Result<f64, SolverError> {
    Ok(forecast_direct(setting)?.bytes * fill_share(setting, subsystem))
}

/// A subsystem's factors over those of the flow alone. They grow with the square of the unknowns at a node.
fn fill_share(setting: &Setting, subsystem: &Subsystem) -> f64 {
    let layout = setting.space.layout();
    (layout.unknowns(subsystem).len() as f64 / layout.flow_unknowns() as f64).powi(2)
}

/// The times are those of the machine in `docs/performance.md`. Only their ratios matter.
const RESIDUAL: f64 = 450.0;
const FACTOR_ENTRY: f64 = 0.35;
const FLOP: f64 = 0.012;

/// A separator has so many unknowns for each of its vertices, which scales the work for the vertices alone.
fn forecast_direct(setting: &Setting) -> Result<Forecast, SolverError> {
    let Setting { space, options, .. } = setting;
    let (work, unknowns) = (pressure_work(space)?, space.layout().flow_unknowns() as f64);
    let (for_each_vertex, entries): (f64, f64) = match (space.dimension(), space.mesh().shape(0).is_simplex())
    {
        (2, _) => (5.0, 35.0),
        (_, true) => (13.0, 90.0),
        (_, false) => (13.0, 200.0),
    };
    let (fill, flops) = (work.fill as f64 * for_each_vertex.powi(2), work.flops * for_each_vertex.powi(3));
    let [solves, renewals] = options.regime().direct_work(Reach::new(setting).solves());
    let time = solves * (RESIDUAL + FACTOR_ENTRY * fill / unknowns) * panels(setting)
        + renewals.max(f64::from(setting.groups.len() > 1)) * setting.groups.len() as f64 * FLOP * flops
            / unknowns;
    Ok(Forecast { bytes: 38.0 * entries * unknowns + 5.0 * fill, time })
}

fn iterative_time(setting: &Setting) -> f64 {
    const PREPARATION: f64 = 5000.0;
    let reach = Reach::new(setting);
    let sweeps = if reach.engine() == Engine::Sweeps { 290.0 } else { 1100.0 };
    let iterations = 1.3 * reach.solves() + 5.0 * (reach.grad_div / (1.0 + reach.diffusion)).sqrt();
    let [digits, renewals] = setting.options.regime().iterative_work(iterations, setting.groups.len());
    digits * iterations * (RESIDUAL + sweeps) * panels(setting)
        + renewals * setting.groups.len() as f64 * PREPARATION
}

/// The work of all members, in that of sixteen.
fn panels(setting: &Setting) -> f64 {
    setting.groups.iter().map(|group| group.members.len().max(8) as f64 / 16.0).sum()
}
