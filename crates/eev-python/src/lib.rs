//! The compiled part of the Python package. `python/eev` wraps it.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use eev::io::case::CaseFile;
use eev::stepper::{Alone, Stepper};
use eev::{Existing, Failure, FailureKind, RunOptions, Simulation};
use pyo3::create_exception;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

create_exception!(
    eev,
    InputError,
    PyValueError,
    "The case, a file that it names or an argument is at fault."
);
create_exception!(eev, RunError, PyRuntimeError, "The run failed.");

/// How often Python gets to show progress and to notice Ctrl-C.
const GLANCE: Duration = Duration::from_millis(100);

fn kind_name(kind: FailureKind) -> &'static str {
    match kind {
        FailureKind::Input => "input",
        FailureKind::Diverged => "diverged",
        FailureKind::NotConverged => "not_converged",
        FailureKind::Tolerance => "tolerance",
        FailureKind::NoSteadyFlow => "no_steady_flow",
        FailureKind::Solver => "solver",
        FailureKind::Interrupted => "interrupted",
        FailureKind::Output => "output",
        _ => "other",
    }
}

/// Gives an exception, or its class, the attributes of a failure.
fn describe(
    target: &Bound<'_, PyAny>,
    kind: FailureKind,
    members: &[usize],
    time: Option<f64>,
) -> PyResult<()> {
    target.setattr("kind", kind_name(kind))?;
    target.setattr("members", PyTuple::new(target.py(), members)?)?;
    target.setattr("time", time)
}

fn exception(failure: impl Into<Failure>) -> PyErr {
    let failure = failure.into();
    let exception = match failure.kind {
        FailureKind::Input => InputError::new_err(failure.to_string()),
        _ => RunError::new_err(failure.to_string()),
    };
    let described =
        Python::attach(|py| describe(exception.value(py), failure.kind, &failure.members, failure.time));
    described.err().unwrap_or(exception)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Does the work on a thread of its own, without the interpreter's lock. An exception from a signal or from
/// `progress` stops it, and is raised once it has stopped.
fn supervise<T: Send>(
    py: Python<'_>,
    progress: Py<PyAny>,
    work: impl FnOnce(&Arc<AtomicBool>, &mut dyn FnMut(&Stepper, f64)) -> Result<T, Failure> + Send,
) -> PyResult<T> {
    let (stop, reached) = (&Arc::default(), &Mutex::new(None));
    py.detach(|| {
        std::thread::scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            scope.spawn(move || {
                let mut observer = |stepper: &Stepper, end: f64| {
                    *lock(reached) = Some((stepper.progress().steps, stepper.time(), end))
                };
                let _ = sender.send(work(stop, &mut observer));
            });
            let mut interruption = Ok(());
            loop {
                match receiver.recv_timeout(GLANCE) {
                    Ok(outcome) => return interruption.and(outcome.map_err(exception)),
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(RunError::new_err("the run ended with no result"));
                    }
                    Err(RecvTimeoutError::Timeout) if interruption.is_ok() => {
                        let state = lock(reached).take();
                        interruption = Python::attach(|py| {
                            py.check_signals()?;
                            state.map_or(Ok(()), |state| progress.call1(py, state).map(drop))
                        });
                        stop.store(interruption.is_err(), Ordering::Relaxed);
                    }
                    Err(RecvTimeoutError::Timeout) => {}
                }
            }
        })
    })
}

/// Runs a case into a folder, and returns its warnings.
#[pyfunction]
fn run(
    py: Python<'_>,
    case: PathBuf,
    out: PathBuf,
    existing: &str,
    errors: bool,
    progress: Py<PyAny>,
) -> PyResult<Vec<String>> {
    let mut options = RunOptions::new(out);
    options.errors = errors;
    options.existing = match existing {
        "overwrite" => Existing::Overwrite,
        "resume" => Existing::Resume,
        "extend" => Existing::Extend,
        _ => Existing::Refuse,
    };
    supervise(py, progress, |stop, observer| {
        options.stop = stop.clone();
        let simulation = Simulation::try_new(CaseFile::read(&case)?, Arc::new(Alone))?;
        let end = simulation.plan().options().time(simulation.steps());
        Ok(simulation.try_run(&options, |stepper| observer(stepper, end))?.warnings)
    })
}

/// The command line, with the program's name first. Returns the exit status.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| eev::cli::main(arguments))
}

/// A case as a function.
#[pyclass(frozen)]
struct Response {
    #[pyo3(get)]
    inputs: Vec<String>,
    #[pyo3(get)]
    outputs: Vec<String>,
    response: Mutex<eev::Response>,
}

#[pymethods]
impl Response {
    #[new]
    fn new(
        py: Python<'_>,
        case: PathBuf,
        inputs: Option<Vec<String>>,
        outputs: Option<Vec<String>>,
    ) -> PyResult<Self> {
        let response = py
            .detach(|| eev::Response::new(CaseFile::read(&case)?, inputs.as_deref(), outputs.as_deref()))
            .map_err(exception)?;
        Ok(Self { inputs: response.inputs(), outputs: response.outputs(), response: Mutex::new(response) })
    }

    /// The outputs of each point, and any new warnings.
    fn evaluate(
        &self,
        py: Python<'_>,
        points: Vec<Vec<f64>>,
        progress: Py<PyAny>,
    ) -> PyResult<(Vec<Vec<f64>>, Vec<String>)> {
        supervise(py, progress, |stop, observer| {
            let mut response = lock(&self.response);
            let end = response.end();
            Ok((
                response.evaluate(&points, stop, |stepper| observer(stepper, end))?,
                response.take_warnings(),
            ))
        })
    }
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    let classes = [
        ("InputError", module.py().get_type::<InputError>(), FailureKind::Input),
        ("RunError", module.py().get_type::<RunError>(), FailureKind::Other),
    ];
    for (name, class, kind) in classes {
        // Those that Python code raises have the attributes too.
        describe(&class, kind, &[], None)?;
        module.add(name, class)?;
    }
    module.add_class::<Response>()?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
