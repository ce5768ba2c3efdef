//! The timeline that a case describes, and the options for the stepper.

use eev_io::case::{self, Case, CaseFile};
use eev_io::short_number;
use eev_stepper::{Adaptive, Feature, Matrices, Method, Options, Scheme, Start};

use crate::Error;
use crate::error::unsupported;
use crate::model::Model;
use crate::timeline::Timeline;

const MOST_STEPS: f64 = 1e8;
const MOST_OUTPUTS: f64 = 1e6;

fn ensure_positive(file: &CaseFile, keys: &[&str], value: f64, may_vanish: bool) -> Result<(), Error> {
    if (1e-100..1e100).contains(&value) || may_vanish && value == 0.0 {
        return Ok(());
    }
    let name = keys[keys.len() - 1];
    let range = if may_vanish { "zero or positive" } else { "positive" };
    Err(file.fault(keys, format!("`{name}` must be {range} and finite, but is {value:?}")).into())
}

pub(super) fn timeline(file: &CaseFile) -> Result<Timeline, Error> {
    let Case { time, output, averages, .. } = &file.case;
    let intervals = [
        ("rows_every", output.rows_every),
        ("fields_every", output.fields_every),
        ("checkpoint_every", output.checkpoint_every),
    ];
    for (name, interval) in intervals {
        interval.map_or(Ok(()), |interval| ensure_positive(file, &["output", name], interval, false))?;
    }
    let scheme = match time.scheme {
        case::Scheme::Bdf1 => Scheme::Bdf1,
        case::Scheme::Bdf2 => Scheme::Bdf2,
        case::Scheme::Bdf3 => Scheme::Bdf3,
        case::Scheme::Steady if averages.is_some() => {
            let message = "a steady flow has no time to average over; leave out `averages`";
            return Err(file.fault(&["averages"], message).into());
        }
        case::Scheme::Steady => return Ok(Timeline::Steady),
        other => return Err(unsupported(&other)),
    };
    ensure_positive(file, &["time", "step"], time.step, time.tolerance.is_some())?;
    ensure_positive(file, &["time", "end"], time.end, false)?;
    let timeline = match time.tolerance {
        None => Timeline::Fixed { scheme, step: time.step, steps: count_steps(file)? },
        Some(tolerance) => {
            let aim = aim(file, tolerance)?;
            ensure_few_times(file, "fields_every", output.fields_every)?;
            Timeline::Adaptive { scheme, aim, stops_every: output.fields_every }
        }
    };
    ensure_few_times(file, "rows_every", output.rows_every)?;
    if averages.is_some_and(|averages| !(0.0..time.end).contains(&averages.from)) {
        let message = format!("`from` must be at least 0, and before `end` ({})", time.end);
        return Err(file.fault(&["averages", "from"], message).into());
    }
    Ok(timeline)
}

pub(super) fn options(file: &CaseFile, model: Model, timeline: Timeline) -> Result<Options, Error> {
    let case = &file.case;
    ensure_positive(file, &["eddy_viscosity", "mu"], case.eddy_viscosity.mu, true)?;
    let mut options = Options::with_model(model.equations(), Scheme::Steady, 1.0);
    model.configure(&mut options);
    timeline.configure(&mut options);
    if case.grad_div != Case::AUTO {
        ensure_positive(file, &["grad_div"], case.grad_div, true)?;
        options.grad_div = case.grad_div;
        options.local_grad_div = 0.0;
    }
    options.start = if case.time.start == case::Start::Exact { Start::Exact } else { Start::Computed };
    options.matrices = match case.matrices {
        case::Matrices::Auto => Matrices::Auto,
        case::Matrices::One => Matrices::One,
        case::Matrices::PerMember => Matrices::PerMember,
        other => return Err(unsupported(&other)),
    };
    options.method = match case.solver {
        case::Solver::Auto => model.automatic_method(),
        case::Solver::Direct => Method::Direct,
        case::Solver::Iterative => Method::Iterative,
        other => return Err(unsupported(&other)),
    };
    if let Some(feature) = timeline.feature() {
        let key = if feature == Feature::SteadyFlow { "scheme" } else { "tolerance" };
        options.admit(feature).map_err(|reason| file.fault(&["time", key], reason))?;
    }
    Ok(options)
}

fn ensure_few_times(file: &CaseFile, name: &str, interval: Option<f64>) -> Result<(), Error> {
    if interval.is_some_and(|interval| file.case.time.end / interval > MOST_OUTPUTS) {
        let message = format!("`{name}` asks for more than {MOST_OUTPUTS:e} times");
        return Err(file.fault(&["output", name], message).into());
    }
    Ok(())
}

fn aim(file: &CaseFile, tolerance: f64) -> Result<Adaptive, Error> {
    if !(1e-7..=0.1).contains(&tolerance) {
        let message = "`tolerance` is a share of the flow, and must lie between 1e-7 and 0.1";
        return Err(file.fault(&["time", "tolerance"], message).into());
    }
    let time = &file.case.time;
    let mut aim = Adaptive::new(tolerance, time.end);
    aim.first_step = (time.step > 0.0).then_some(time.step);
    Ok(aim)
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
