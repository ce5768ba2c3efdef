//! The shared matrix against the standard scheme, on the step problem with about 13,000 unknowns.
//!
//! Both get the same solver, the same analysis done once, and all cores. The group `model` compares
//! `NavierStokes` with the paper's scheme and with a matrix for each member on one thread, so in processor time.

use std::path::Path;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode};
use eev::Simulation;
use eev::io::case::{CaseFile, Matrices, MeshSource, Model, Sampling, Scheme};
use eev::stepper::{Phase, StepError, Stepper, Timings};

const PAPER: Model = Model::EnsembleEddyViscosity;

/// A stepper that is past its starting steps.
fn stepper(model: Model, scheme: Scheme, matrices: Matrices, members: usize) -> Stepper {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../verification/experiments/step.ron");
    let mut file = CaseFile::read(&path).expect("the case is in the repository");
    file.case.mesh = MeshSource::Gmsh("step-coarse.msh".into());
    file.case.sampling = Some(Sampling::MonteCarlo { members, seed: 1 });
    (file.case.model, file.case.time.scheme, file.case.matrices) = (Some(model), scheme, matrices);
    let mut stepper =
        Simulation::new(file).expect("the case is valid").into_plan().start().expect("it starts");
    stepper.run(3, |_| {}).expect("it steps");
    stepper
}

/// The wake of `verification/flows`, from the time at which it sheds vortices.
fn wake(matrices: Matrices) -> Stepper {
    let plan = |matrices: Matrices| {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../verification/flows/wake/case.ron");
        let mut file = CaseFile::read(&path).expect("the case is in the repository");
        file.case.matrices = matrices;
        Simulation::new(file).expect("the case is valid").into_plan()
    };
    let mut shared = plan(Matrices::Auto).start().expect("it starts");
    shared.run(700, |_| {}).expect("it steps");
    let read = |level: usize, member: usize, values: &mut [f64]| {
        values.copy_from_slice(&shared.member_state(level, member));
        Ok::<_, StepError>(())
    };
    plan(matrices).resume(shared.progress(), &[], read).expect("it resumes")
}

fn models(criterion: &mut Criterion) {
    type Start = fn() -> Stepper;
    let cases: [(&str, Start); 4] = [
        ("step/EnsembleEddyViscosity", || stepper(PAPER, Scheme::Bdf2, Matrices::One, 20)),
        ("step/NavierStokes", || stepper(Model::NavierStokes, Scheme::Bdf2, Matrices::One, 20)),
        ("wake/shared", || wake(Matrices::Auto)),
        ("wake/per-member", || wake(Matrices::PerMember)),
    ];
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread starts");
    let mut group = criterion.benchmark_group("model");
    group.sampling_mode(SamplingMode::Flat);
    for (name, start) in cases {
        let mut ensemble = None;
        group.bench_function(name, |bencher| {
            let stepper = ensemble.get_or_insert_with(|| one_thread.install(start));
            bencher.iter_custom(|steps| one_thread.install(|| time(stepper, steps, Timings::total)));
        });
    }
}

/// Takes steps, and adds up a part of their time.
fn time(stepper: &mut Stepper, steps: u64, part: impl Fn(&Timings) -> f64) -> Duration {
    let mut seconds = 0.0;
    stepper.run(steps as usize, |stepper| seconds += part(stepper.timings())).expect("it steps");
    Duration::from_secs_f64(seconds)
}

fn main() {
    let criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_secs(1));
    let mut criterion = criterion.measurement_time(Duration::from_secs(3)).configure_from_args();
    for scheme in [Scheme::Bdf1, Scheme::Bdf2] {
        let mut group = criterion.benchmark_group(format!("step/{scheme:?}"));
        group.sampling_mode(SamplingMode::Flat);
        for members in [1, 5, 20, 100] {
            for (name, matrices) in [("shared", Matrices::One), ("per-member", Matrices::PerMember)] {
                let mut ensemble = None;
                group.bench_function(BenchmarkId::new(name, members), |bencher| {
                    let stepper = ensemble.get_or_insert_with(|| stepper(PAPER, scheme, matrices, members));
                    bencher.iter_custom(|steps| time(stepper, steps, Timings::total));
                });
            }
        }
    }

    models(&mut criterion);

    let mut group = criterion.benchmark_group("phase");
    group.sampling_mode(SamplingMode::Flat).measurement_time(Duration::from_secs(1));
    let mut ensemble = None;
    for phase in [Phase::Matrix, Phase::Load, Phase::Factor, Phase::Solve] {
        group.bench_function(format!("{phase:?}"), |bencher| {
            let stepper = ensemble.get_or_insert_with(|| stepper(PAPER, Scheme::Bdf2, Matrices::One, 20));
            bencher.iter_custom(|steps| time(stepper, steps, |timings| timings.seconds(phase)));
        });
    }
    group.finish();
    criterion.final_summary();
}
