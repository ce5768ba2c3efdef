"""Runs a case into a folder, and reads such a folder."""

import html
import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from . import _native
from ._progress import progress_line, warn

# Later versions of pandas keep every digit by themselves.
_IS_OLD = [int(part) for part in pd.__version__.split(".")[:2]] < [3, 1]
_EVERY_DIGIT = {"float_precision": "round_trip"} if _IS_OLD else {}


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """The CSV files of a run, as frames with their columns. One that the run did not write is empty."""

    folder: Path
    summary: dict[str, Any]
    """`run.json`"""
    statistics: pd.DataFrame
    members: pd.DataFrame
    samples: pd.DataFrame
    sobol: pd.DataFrame
    final: pd.DataFrame
    averages: pd.DataFrame
    lines: pd.DataFrame
    errors: pd.DataFrame

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    def __repr__(self) -> str:
        return (
            f"<eev.Results of {self.summary['members']} members in {self.folder}: {self.summary['status']}>"
        )

    def _repr_html_(self) -> str | None:
        if not self.report.exists():
            return None
        # A frame keeps the report's style from the notebook's.
        page = html.escape(self.report.read_text(encoding="utf-8"))
        return f'<iframe srcdoc="{page}" sandbox style="width:100%;height:720px;border:0"></iframe>'


def _frame(path: Path, columns: str = "") -> pd.DataFrame:
    if not path.exists() or path.stat().st_size == 0:
        return pd.DataFrame(columns=columns.split())
    # Names stay text, also one such as NA.
    names = {name: str for name in ("quantity", "variable", "line") if name in columns.split()}
    numbers = [name for name in pd.read_csv(path, nrows=0).columns if name not in names]
    gaps = {name: ["", "NaN"] for name in numbers}
    return pd.read_csv(path, dtype=names, keep_default_na=False, na_values=gaps, **_EVERY_DIGIT)


def load(folder: str | PathLike[str]) -> Results:
    """Reads the results in a folder, and warns if their run has not finished."""
    path = Path(folder).absolute()
    try:
        summary = json.loads((path / "run.json").read_text(encoding="utf-8"))
        results = Results(
            folder=path,
            summary=summary,
            statistics=_frame(path / "statistics.csv", "time quantity mean std variance min max"),
            members=_frame(path / "members.csv"),
            samples=_frame(path / "samples.csv"),
            sobol=_frame(path / "sobol.csv", "time quantity variable first total"),
            final=_frame(path / "final.csv"),
            averages=_frame(path / "averages.csv", "member quantity mean rms min max amplitude frequency"),
            lines=_frame(path / "lines.csv", "time line point x y z quantity mean std"),
            errors=_frame(
                path / "errors.csv",
                "quantity statistic value time_error mesh_error sampling_error model_error",
            ),
        )
        status = summary["status"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise _native.InputError(f"cannot read the results in {folder}: {error}") from error
    warn([] if status == "finished" else [f"the run in {folder} is {status}, so its results are not whole"])
    return results


def run(
    case: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    extend: bool = False,
    errors: bool = False,
    progress: bool = True,
) -> Results:
    """Does what `eev run` does with these flags. Ctrl-C writes a checkpoint, and raises KeyboardInterrupt."""
    flags = {"overwrite": overwrite, "resume": resume, "extend": extend}
    chosen = [name for name, is_set in flags.items() if is_set]
    if len(chosen) > 1:
        raise _native.InputError(f"choose only one of {' and '.join(chosen)}")
    path = Path(case)
    folder = path.parent / f"{path.stem}-results" if out is None else Path(out)
    with progress_line(progress) as show:
        warnings = _native.run(path, folder, "".join(chosen), errors, show)
    warn(warnings)
    return load(folder)
