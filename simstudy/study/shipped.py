"""The study files that come with simstudy, reachable from any folder."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path

from ..errors import InputError, suggest


def shipped_studies() -> dict[str, Path]:
    folder = Path(str(files("simstudy.experiments")))
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def locate_study(written: Path) -> Path:
    """`written`, or the shipped study when it says `experiments/NAME.yaml` and there is none."""
    if written.exists():
        return written
    known = {Path("experiments", path.name): path for path in shipped_studies().values()}
    if written in known:
        return known[written]
    nearby = dict.fromkeys([*sorted(written.parent.glob("*.y*ml")), *known])
    raise InputError(f"{written}: there is no such study file. {suggest(written, nearby)}")
