"""Writes a study that runs, for the user to edit."""

from __future__ import annotations

import json
from pathlib import Path

from ..errors import InputError, suggest
from ..study.planning import open_study
from ..study.shipped import shipped_studies
from .schema import study_schema


def write_study(folder: Path, shipped: str | None = None) -> Path:
    """Copy the starter or a shipped study into `folder`, overwriting nothing. Returns its path."""
    studies = shipped_studies()
    if shipped is not None and shipped not in studies:
        raise InputError(f"No study {shipped!r} ships with simstudy. {suggest(shipped, studies)}")
    source = studies[shipped] if shipped else Path(__file__).with_name("starter") / "study.yaml"
    contents = {
        folder / name: (source.parent / name).read_text(encoding="utf-8")
        for name in open_study(source)[0].plugins
    }
    contents[folder / "study.yaml"] = source.read_text(encoding="utf-8")
    contents[folder / "study.schema.json"] = json.dumps(study_schema(source), indent=2) + "\n"
    for path in (*contents, *([] if folder.is_dir() else [folder])):
        if path.exists():
            raise InputError(f"{path} exists and was left as it is. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in contents.items():
        path.write_text(text, encoding="utf-8")
    return folder / "study.yaml"
