"""Tests of the installed package."""

import os
import re
import runpy
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import eev
import numpy as np
import pytest

PAGE = (Path(__file__).parents[3] / "docs" / "python.md").read_text(encoding="utf-8")
SLOT = re.search(r"```ron slot.ron\n(.*?)```", PAGE, re.DOTALL)[1]
ENDLESS = SLOT.replace("scheme: Steady", "scheme: Bdf2, step: 1e-3, end: 1e4")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("slot.ron").write_text(SLOT)
    Path("endless.ron").write_text(ENDLESS)


@pytest.fixture(autouse=True)
def interrupts():
    """A job in a shell's background starts with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_the_manual_works_as_written():
    blocks = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert len(blocks) == 4
    Path("manual.py").write_text("\n".join(blocks), encoding="utf-8")
    runpy.run_path("manual.py")


def test_results_are_frames_and_show_in_a_notebook():
    Path("slot.ron").write_text(SLOT.replace('"flow":', '"NA":'))
    results = eev.run("slot.ron", out="out", errors=True)
    loaded = eev.load("out")
    assert loaded.members.equals(results.members) and len(loaded.samples) == 29
    assert list(loaded.sobol.columns) == ["time", "quantity", "variable", "first", "total"]
    assert "NA" in set(loaded.statistics["quantity"]) and loaded.averages.empty
    assert loaded.errors["model_error"].isna().all()
    assert "The answer" in loaded._repr_html_()
    Path("slot.ron").write_text(SLOT.replace('"flow":', '"NA":').replace("level: 3", "level: 4"))
    assert eev.run("slot.ron", out="out", extend=True).summary["members_run"] == 36


def test_a_model_takes_any_number_of_points_and_holds_other_inputs_at_their_medians():
    model = eev.Model("slot.ron", inputs=["mu"], outputs=["flow", "energy"])
    assert [model(np.ones((count, 1))).shape for count in (0, 1, 30)] == [(0, 2), (1, 2), (30, 2)]
    assert model([0.05])[0] == pytest.approx(0.002**3 * 100 / (12 * 0.02 * 0.05), rel=1e-6)


def test_scalars_are_inputs_outputs_and_columns_like_any_other():
    Path("slab.ron").write_text("""Case(
        mesh: Box(min: [0, 0], max: [2, 1], cells: [4, 2], shape: Triangle),
        random: { "k": Uniform(1, 3) }, sampling: SparseGrid(level: 1), define: { "heating": 6 },
        viscosity: 1, boundaries: { "*": NoSlip }, time: (scheme: Steady),
        scalars: {
            "T": Heat(conductivity: "k", capacity: 5, boundaries: { "xmin": Value(300), "xmax": Flux("heating") }),
        },
        quantities: { "plate": Surface(of: "T", boundary: "xmax"), "lost": Transport(scalar: "T", boundary: "xmin") },
        lines: { "across": Line(from: [0, 0.5], to: [2, 0.5], points: 3) },
    )""")
    results = eev.run("slab.ron")
    assert list(results.final["plate.mean"] - 300) == pytest.approx(list(12 / results.final["k"]), rel=1e-4)
    assert {"T", "T_flux"} < set(results.lines["quantity"])
    model = eev.Model("slab.ron", inputs=["k", "heating"], outputs=["plate.max", "lost"])
    assert model([[1, 2], [4, 10]]) == pytest.approx(np.array([[304, 2], [305, 10]]), abs=1e-3)
    with pytest.raises(eev.InputError, match="conductivity must be positive") as raised:
        model([[1, 2], [-1, 2]])
    assert raised.value.members == (1,)


def test_faults_are_exceptions_with_the_commands_messages():
    model = eev.Model("slot.ron")
    calls = [
        (lambda: eev.run("missing.ron"), "missing.ron"),
        (lambda: eev.run("slot.ron", resume=True), "no checkpoint"),
        (lambda: eev.load("nowhere"), "nowhere"),
        (lambda: eev.Model("slot.ron", ["muu"]), "did you mean `mu`"),
        (lambda: eev.Model("slot.ron", outputs=["flw"]), "did you mean `flow`"),
        (lambda: model(np.ones((3, 3))), r"shape \(N, 2\)"),
        (lambda: model([[0.05, np.nan]]), "finite"),
        (lambda: model([[0.05, 1], [-1, 1]]), "for member 1"),
    ]
    for call, cause in calls:
        with pytest.raises(eev.InputError, match=cause):
            call()
    assert np.isfinite(model([[0.05, 100]])).all()
    Path("slip.ron").write_text(SLOT.replace("NoSlip", "Slip"))
    with pytest.raises(eev.RunError, match="no steady flow"):
        eev.Model("slip.ron")([[0.05, 100]])


def test_an_exception_has_its_kind_its_members_and_its_time():
    def caught(call):
        with pytest.raises((eev.InputError, eev.RunError)) as raised:
            call()
        return raised.value.kind, raised.value.members, raised.value.time

    assert caught(lambda: eev.Model("slot.ron")([[0.05, 1], [-1, 1]])) == ("input", (1,), None)
    assert caught(lambda: eev.load("nowhere")) == ("input", (), None)
    Path("slip.ron").write_text(SLOT.replace("NoSlip", "Slip"))
    assert caught(lambda: eev.Model("slip.ron")([[0.05, 100]])) == ("no_steady_flow", (0,), None)
    brief = SLOT.replace("scheme: Steady", "scheme: Bdf1, step: 1, end: 4")
    Path("root.ron").write_text(brief.replace('Pressure("drop")', 'Pressure("sqrt(drop - t)")'))
    assert caught(lambda: eev.Model("root.ron")([[0.05, 9], [0.05, 3.5]])) == ("input", (1,), 4)


def test_warnings_are_pythons():
    Path("slot.ron").write_text(SLOT.replace('Pressure("drop")', "Pressure(100)"))
    with pytest.warns(UserWarning, match="`drop` is used by no formula"):
        eev.run("slot.ron")


def test_another_thread_can_interrupt_a_call_that_shows_its_progress(capsys):
    for call in (lambda: eev.run("endless.ron"), lambda: eev.Model("endless.ron")([[0.05, 100]])):
        threading.Timer(2, os.kill, [os.getpid(), signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            call()
        assert "of 10000" in capsys.readouterr().err
    with pytest.warns(UserWarning, match="unfinished"):
        assert eev.load("endless-results").summary["steps"] > 0


def test_the_command_is_installed():
    command = Path(sys.executable).with_name("eev")
    assert subprocess.run([command, "check", "missing.ron"], check=False, capture_output=True).returncode == 2
    run = subprocess.Popen([command, "run", "endless.ron"], stderr=subprocess.PIPE, text=True)
    while not Path("endless-results/members.csv").exists() and run.poll() is None:
        time.sleep(0.01)
    run.send_signal(signal.SIGINT)
    errors = run.communicate()[1]
    assert run.returncode == 1 and "--resume" in errors and "Traceback" not in errors


@pytest.mark.parametrize("form", ["standard", "aprepro"])
@pytest.mark.parametrize("mode", ["batch", "failure_capture recover = -1"])
def test_dakota_itself_drives_the_command(form, mode):
    mu = [0.05, 0.06] if mode == "batch" else [0.05, -1, 0.06]
    Path("study.in").write_text(f"""
        environment tabular_data
        method list_parameter_study list_of_points = {" ".join(f"{value} 90" for value in mu)}
        variables continuous_design = 2 descriptors 'mu' 'drop'
        interface analysis_drivers = 'eev dakota slot.ron' fork parameters_format {form} {mode}
        responses response_functions = 1 descriptors 'flow' no_gradients no_hessians
    """)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["dakota", "-i", "study.in"], env=os.environ | {"PATH": path}, check=True)
    exact = [0.002**3 * 90 / (12 * 0.02 * value) if value > 0 else -1 for value in mu]
    assert np.loadtxt("dakota_tabular.dat", skiprows=1, usecols=4) == pytest.approx(exact, rel=1e-6)
