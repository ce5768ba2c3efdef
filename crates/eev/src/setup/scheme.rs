//! The scheme that a case describes.

use std::sync::Arc;

use eev_io::case::{self, Case, CaseFile};
use eev_io::short_number;
use eev_stepper::{Adaptive, EddyViscosity, Matrices, Method, MixingLength, Model, Options, Scheme, Start};

use crate::Error;
use crate::error::unsupported;

const MOST_STEPS: f64 = 1e8;
const MOST_OUTPUTS: f64 = 1e6;
/// Where the steps choose themselves, so many stand in for them in the checks before the run.
const NOMINAL_STEPS: usize = 100;

/// The options, and the number of steps.
pub(super) fn options(file: &CaseFile) -> Result<(Options, usize), Error> {
    let (case, time) = (&file.case, &file.case.time);
    let is_steady = time.scheme == case::Scheme::Steady;
    let fixed_grad_div = Some(case.grad_div).filter(|&grad_div| grad_div != Case::AUTO);
    let numbers: [(&[&str], Option<f64>, bool); 7] = [
        (&["time", "step"], (!is_steady).then_some(time.step), time.tolerance.is_some()),
        (&["time", "end"], (!is_steady).then_some(time.end), false),
        (&["grad_div"], fixed_grad_div, true),
        (&["eddy_viscosity", "mu"], Some(case.eddy_viscosity.mu), true),
        (&["output", "rows_every"], case.output.rows_every, false),
        (&["output", "fields_every"], case.output.fields_every, false),
        (&["output", "checkpoint_every"], case.output.checkpoint_every, false),
    ];
    for (keys, value, may_vanish) in numbers {
        if let Some(value) =
            value.filter(|&value| !((1e-100..1e100).contains(&value) || may_vanish && value == 0.0))
        {
            let (name, range) =
                (keys[keys.len() - 1], if may_vanish { "zero or positive" } else { "positive" });
            return Err(file
                .fault(keys, format!("`{name}` must be {range} and finite, but is {value:?}"))
                .into());
        }
    }
    let adaptive =
        time.tolerance.filter(|_| !is_steady).map(|tolerance| adaptive(file, tolerance)).transpose()?;
    let (step, steps) = match adaptive {
        _ if is_steady => (1.0, 1),
        Some(_) => (time.end / NOMINAL_STEPS as f64, NOMINAL_STEPS),
        None => (time.step, count_steps(file)?),
    };
    for (name, interval) in
        [("rows_every", case.output.rows_every), ("fields_every", adaptive.and(case.output.fields_every))]
    {
        if !is_steady && interval.is_some_and(|interval| time.end / interval > MOST_OUTPUTS) {
            return Err(file
                .fault(&["output", name], format!("`{name}` asks for more than {MOST_OUTPUTS:e} times"))
                .into());
        }
    }

    let scheme = match time.scheme {
        case::Scheme::Bdf1 => Scheme::Bdf1,
        case::Scheme::Bdf2 => Scheme::Bdf2,
        case::Scheme::Bdf3 => Scheme::Bdf3,
        case::Scheme::Steady if case.model == Some(case::Model::NavierStokes) => Scheme::Steady,
        case::Scheme::Steady => {
            let message = "a steady flow needs `model: NavierStokes`, since the paper's eddy viscosity depends on the time step";
            return Err(file.fault(&["time", "scheme"], message).into());
        }
        other => return Err(unsupported(&other)),
    };
    let model = match case.model {
        Some(case::Model::NavierStokes) => Model::NavierStokes,
        Some(case::Model::EnsembleEddyViscosity) | None => Model::EnsembleEddyViscosity,
        Some(other) => return Err(unsupported(&other)),
    };
    let mut options = Options::with_model(model, scheme, step);
    options.adaptive = adaptive;
    if let Some(grad_div) = fixed_grad_div {
        (options.grad_div, options.local_grad_div) = (grad_div, 0.0);
    }
    options.start = if time.start == case::Start::Exact { Start::Exact } else { Start::Computed };
    options.eddy_viscosity = closure(&case.eddy_viscosity, 1.0)?;
    options.matrices = match case.matrices {
        case::Matrices::Auto => Matrices::Auto,
        case::Matrices::One => Matrices::One,
        case::Matrices::PerMember => Matrices::PerMember,
        other => return Err(unsupported(&other)),
    };
    options.method = match case.solver {
        case::Solver::Auto if case.model.is_none() => Method::DirectIfItFits,
        case::Solver::Auto => Method::Auto,
        case::Solver::Direct => Method::Direct,
        case::Solver::Iterative => Method::Iterative,
        other => return Err(unsupported(&other)),
    };
    match case.averages.map(|averages| averages.from) {
        Some(_) if is_steady => Err(file
            .fault(&["averages"], "a steady flow has no time to average over; leave out `averages`")
            .into()),
        Some(from) if !(0.0..time.end).contains(&from) => Err(file
            .fault(
                &["averages", "from"],
                format!("`from` must be at least 0, and before `end` ({})", time.end),
            )
            .into()),
        _ => Ok((options, steps)),
    }
}

/// The paper's eddy viscosity, times a factor.
pub(crate) fn closure(
    fields: &case::EddyViscosity,
    factor: f64,
) -> Result<Option<Arc<dyn EddyViscosity>>, Error> {
    Ok(match (factor * fields.mu, fields.mixing_length) {
        (0.0, _) => None,
        (mu, case::MixingLength::Sum) => Some(Arc::new(MixingLength::Sum { mu })),
        (mu, case::MixingLength::Max) => Some(Arc::new(MixingLength::Max { mu })),
        (_, other) => return Err(unsupported(&other)),
    })
}

fn adaptive(file: &CaseFile, tolerance: f64) -> Result<Adaptive, Error> {
    let (time, refuse) =
        (&file.case.time, |message: &str| Err(file.fault(&["time", "tolerance"], message).into()));
    if !(1e-7..=0.1).contains(&tolerance) {
        return refuse("`tolerance` is a share of the flow, and must lie between 1e-7 and 0.1");
    } else if file.case.model != Some(case::Model::NavierStokes) {
        return refuse(
            "`tolerance` needs `model: NavierStokes`, since the paper's eddy viscosity depends on the time step",
        );
    } else if time.start == case::Start::Exact {
        return refuse("`start: Exact` needs a fixed step, so leave out that or `tolerance`");
    }
    let mut adaptive = Adaptive::new(tolerance, time.end);
    adaptive.first_step = (time.step > 0.0).then_some(time.step);
    Ok(adaptive)
}

fn count_steps(file: &CaseFile) -> Result<usize, Error> {
    let time = &file.case.time;
    let steps = time.end / time.step;
    if steps > MOST_STEPS {
        return Err(file
            .fault(&["time", "end"], format!("this takes {steps:.1e} steps, and the limit is {MOST_STEPS:e}"))
            .into());
    } else if (steps - steps.round()).abs() > 1e-6 || steps < 0.5 {
        let [below, above] = [steps.floor().max(1.0), steps.floor().max(1.0) + 1.0]
            .map(|count| short_number(count * time.step, 12));
        let message = format!(
            "`end` ({}) must be a multiple of `step` ({}), such as {below} or {above}",
            time.end, time.step
        );
        return Err(file.fault(&["time", "end"], message).into());
    }
    Ok(steps.round() as usize)
}
