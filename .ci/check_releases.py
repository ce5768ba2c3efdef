"""Holds today's code to what the releases have promised.

    check_releases.py items           every public item is still there, with a signature that serves
    check_releases.py programs        their examples, tests, benchmarks and xtask still compile
    check_releases.py data PROGRAM    their stored runs still go on, to the results of a fresh run
    check_releases.py python          their Python tests pass with the installed package

The first two use the libraries' metadata that the lints of `.ci/run` have left.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

# A new release joins this list, and gets its promise from `write_promise.py`.
RELEASES = ["ad429b5", "acaf0da"]

PROGRAMS = ["crates/eev/examples/*.rs", "xtask/src/main.rs", "benches/*.rs"]
TESTS = ["crates/*/tests/*.rs", "crates/*/tests/*/main.rs"]
# Hidden items are not promised. These are a release's calls of them, each with what stands in for it.
HIDDEN_CALLS = {
    "acaf0da": [("xtask/src/bench/large.rs", "stepper.plan().has_given_up_iterating()", "false")],
}

# How each stored run goes on, and by which share of a column it may differ from a fresh one: an iteration
# may come to stop elsewhere within its tolerance.
LATER = ("end: 0.3", "end: 0.6", "--resume")
STORED_RUNS = {
    "format-1": (LATER, 1e-9),
    "format-1-navier-stokes": (LATER, 1e-4),
    "format-1-tolerance": (LATER, 1e-3),
    "format-1-parts": (("level: 2", "level: 3", "--extend"), 1e-3),
}


def releases() -> Iterator[tuple[str, Path]]:
    """Each with a folder that holds its files."""
    for release in RELEASES:
        with tempfile.TemporaryDirectory() as folder:
            archive = subprocess.check_output(["git", "archive", release])
            subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
            yield release, Path(folder)


def replace(file: Path, old: str, new: str) -> None:
    text = file.read_text(encoding="utf-8")
    if old not in text:
        sys.exit(f"{file} has no {old}")
    file.write_text(text.replace(old, new), encoding="utf-8")


@cache
def libraries() -> dict[str, Path]:
    """Each library that a member of the workspace depends on."""
    metadata = json.loads(subprocess.check_output(["cargo", "metadata", "--format-version=1", "--locked"]))
    members = [node for node in metadata["resolve"]["nodes"] if node["id"] in metadata["workspace_members"]]
    wanted = {package for node in members for package in node["dependencies"]}
    lint = "cargo clippy --locked --workspace --all-targets --message-format=json -- -D warnings"
    built = subprocess.check_output(lint.split())
    return {
        message["target"]["name"].replace("-", "_"): Path(file)
        for message in map(json.loads, built.splitlines())
        if message["reason"] == "compiler-artifact"
        and message["package_id"] in wanted
        and message["target"]["kind"] in (["lib"], ["rlib"])
        and not message["profile"]["test"]
        # What build scripts and macros use has code too, and perhaps other features.
        and all(file.endswith(".rmeta") for file in message["filenames"])
        for file in message["filenames"]
    }


def compiles(source: Path, *flags: str) -> bool:
    found = libraries()
    with tempfile.TemporaryDirectory() as folder:
        # Only their presence matters, since nothing is run.
        names = ["CARGO", "CARGO_MANIFEST_DIR", "CARGO_BIN_EXE_eev", "CARGO_PKG_VERSION", "CARGO_CRATE_NAME"]
        command = ["rustc", "--edition=2024", "--emit=metadata", "--cap-lints=allow", f"--out-dir={folder}"]
        command += [f"-Ldependency={found['eev'].parent}", *flags, str(source)]
        command += [f"--extern={name}={path}" for name, path in found.items()]
        return (
            subprocess.run(command, check=False, env=os.environ | dict.fromkeys(names, folder)).returncode
            == 0
        )


def check_items() -> None:
    folder = Path(__file__).parent / "promises"
    # Each promise was written while the earlier ones held, so the latest alone must exist.
    for source in sorted({folder / f"{RELEASES[-1]}.rs", *folder.glob("*.rs")}):
        if not compiles(source, "--crate-type=lib", "--crate-name=promise"):
            sys.exit(f"a public item of {source.stem} is gone, or has changed so that a program may break")
        print(f"{source.stem}: all public items are kept")


def check_programs() -> None:
    for release, folder in releases():
        for file, call, substitute in HIDDEN_CALLS.get(release, []):
            replace(folder / file, call, substitute)
        for pattern in PROGRAMS + TESTS:
            sources = sorted(folder.glob(pattern))
            if not sources:
                sys.exit(f"{release} has no {pattern}")
            for source in sources:
                if not compiles(source, *(["--test"] if pattern in TESTS else [])):
                    sys.exit(f"{release}: {source.relative_to(folder)} no longer compiles")
                print(f"{release}: {source.relative_to(folder)} compiles")


def columns(file: Path) -> dict[str, list[float]]:
    with file.open(encoding="utf-8") as text:
        rows = list(csv.DictReader(text))
    return {name: [float(row[name]) for row in rows] for name in rows[0]}


def check_data(program: str) -> None:
    for release, folder in releases():
        runs = sorted(folder.glob("crates/eev/tests/fixtures/format-1*"))
        if not runs:
            sys.exit(f"{release} has no stored run")
        for run in runs:
            (old, new, flag), tolerance = STORED_RUNS[run.name]
            replace(run / "case.ron", old, new)
            for arguments in [["--out", str(run), flag], ["--out", str(run / "fresh")]]:
                subprocess.run([program, "run", "--quiet", run / "case.ron", *arguments], check=True)
            stored, fresh = columns(run / "final.csv"), columns(run / "fresh" / "final.csv")
            for name, values in fresh.items():
                allowed = tolerance * max(map(abs, values))
                if not all(abs(a - b) <= allowed for a, b in zip(stored[name], values, strict=True)):
                    sys.exit(f"{release}: {run.name} goes on to {name} = {stored[name]}, not {values}")
            print(f"{release}: {run.name} goes on")


def check_python() -> None:
    for release, folder in releases():
        tests = folder / "crates/eev-python/tests"
        if tests.exists():
            command = [sys.executable, "-m", "pytest", "--quiet", "-p", "no:cacheprovider", str(tests)]
            subprocess.run(command, check=True, cwd=folder, timeout=300)
        print(f"{release}: {'its Python tests pass' if tests.exists() else 'it had no Python package'}")


def main() -> None:
    arguments = sys.argv[1:]
    match arguments:
        case ["items"]:
            check_items()
        case ["programs"]:
            check_programs()
        case ["data", program]:
            check_data(program)
        case ["python"]:
            check_python()
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
