"""Compiles the latest release's examples, tests and xtask, unchanged, against today's crates.

    check_release.py COMMIT

It uses the libraries' metadata that the lints of `.ci/run` have left.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

PROGRAMS = ["crates/eev/examples/*.rs", "xtask/src/main.rs", "benches/*.rs"]
TESTS = ["crates/*/tests/*.rs", "crates/*/tests/*/main.rs"]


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


def main() -> None:
    found = libraries()
    externs = [f"--extern={name}={path}" for name, path in found.items()]
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", sys.argv[1]])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        # Only their presence matters, since nothing is run.
        names = ["CARGO", "CARGO_MANIFEST_DIR", "CARGO_BIN_EXE_eev", "CARGO_PKG_VERSION", "CARGO_CRATE_NAME"]
        environment = os.environ | dict.fromkeys(names, folder)
        for pattern in PROGRAMS + TESTS:
            sources = sorted(Path(folder).glob(pattern))
            if not sources:
                sys.exit(f"the release has no {pattern}")
            for source in sources:
                command = [
                    "rustc",
                    "--edition=2024",
                    "--emit=metadata",
                    "--cap-lints=allow",
                    f"--out-dir={folder}",
                ]
                command += [
                    f"-Ldependency={found['eev'].parent}",
                    *externs,
                    *(["--test"] if pattern in TESTS else []),
                ]
                subprocess.run([*command, str(source)], check=True, env=environment)
                print(f"{source.relative_to(folder)} compiles")


if __name__ == "__main__":
    main()
