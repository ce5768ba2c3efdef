//! The built-in examples, and every case file and command that the manual shows.

use crate::{Sandbox, repository};

impl Sandbox {
    /// Makes a case end after two steps.
    fn shorten(&self, name: &str) {
        let mut case = eev::io::case::CaseFile::read(&self.path(name)).unwrap().case;
        case.time.end = 2.0 * case.time.step;
        case.averages.iter_mut().for_each(|averages| averages.from = 0.0);
        self.write(name, ron::to_string(&case).unwrap());
    }
}

#[test]
fn every_example_runs() {
    for (example, unknowns, members) in [
        ("step", 101_256, 20),
        ("cavity", 111_235, 11),
        ("cavity-3d", 49_072, 20),
        ("cylinder", 29_082, 27),
        ("artery", 21_982, 7),
        ("manifold", 114_597, 25),
        ("mixer", 30_116, 25),
        ("wake", 12_444, 16),
    ] {
        let sandbox = Sandbox::new(&[]);
        sandbox.eev(&format!("new {example} demo")).succeeds();
        sandbox.shorten("demo/case.ron");
        sandbox.eev("run demo/case.ron").succeeds();
        let summary = sandbox.summary("demo/case-results");
        assert_eq!((&summary["unknowns"], &summary["members"]), (&unknowns.into(), &members.into()));
    }
}

/// The fenced blocks of a page, each with the words after its opening fence.
fn blocks(page: &str) -> Vec<(String, String)> {
    let text = std::fs::read_to_string(repository(page)).unwrap();
    let blocks = text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    blocks.map(|(info, body)| (info.into(), body.into())).collect()
}

/// A block whose fence names a file is saved as that file, and each line that starts with `eev` is run.
#[test]
fn the_manual_works_as_written() {
    let mut commands = 0;
    let pages = std::fs::read_dir(repository("docs"))
        .unwrap()
        .map(|entry| format!("docs/{}", entry.unwrap().file_name().display()));
    for page in pages.filter(|page| page.ends_with(".md")).chain(["README.md".into()]) {
        let sandbox = Sandbox::new(&[]);
        for (info, body) in blocks(&page) {
            if let Some((_, name)) = info.split_once(' ') {
                sandbox.write(name, &body);
                if name.ends_with(".ron") {
                    sandbox.eev(&format!("check {name}")).succeeds();
                    sandbox.shorten(name);
                }
                continue;
            }
            assert!(info != "ron", "{page} shows a case without a file name");
            for line in body
                .lines()
                .filter(|_| info == "sh")
                .map(|line| line.split(['#', '>']).next().unwrap().trim())
            {
                if line == "gmsh -2 weir.geo" {
                    // Gmsh need not be installed: this is its output for the tutorial's geometry.
                    assert_eq!(sandbox.read("weir.geo"), include_str!("../fixtures/weir.geo"));
                    sandbox.write("weir.msh", include_str!("../fixtures/weir.msh"));
                } else if let Some(arguments) = line.strip_prefix("eev ") {
                    sandbox.eev(arguments).succeeds();
                    commands += 1;
                    if let ["new", _, folder] = arguments.split_whitespace().collect::<Vec<_>>()[..] {
                        sandbox.shorten(&format!("{folder}/case.ron"));
                    }
                }
            }
        }
    }
    assert!(commands >= 10);
}

#[test]
fn help_version_and_completions() {
    let sandbox = Sandbox::new(&[]);
    assert!(sandbox.eev("--help").succeeds().stdout.contains("Examples:"));
    assert_eq!(sandbox.eev("--version").succeeds().stdout, format!("eev {}\n", env!("CARGO_PKG_VERSION")));
    assert!(sandbox.eev("completions bash").succeeds().stdout.contains("--dump-system"));
}
