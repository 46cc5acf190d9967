"""Tidy frames of one scenario, in study order.

Columns are gathered as arrays, and a text column holds references to one copy of each string, so
that a million fits take tens of megabytes.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .store_reading import MISSING, OK, StudyView

Columns = dict[str, np.ndarray]
_ESTIMATE_COLUMNS = ("estimate", "se", "lower", "upper", "df", "p_value", "true")


class ScenarioRows:
    """Reads the replications in `span` of the scenario at that position in the study."""

    def __init__(self, view: StudyView, scenario: int, span: range) -> None:
        self._view, self._scenario, self._span = view, scenario, span
        self._states = view.states(scenario, span)
        self._methods = _labels(view.study["methods"])

    def scores(self) -> Columns:
        metrics = _labels(self._view.study["metrics"])
        values = np.empty((*self._states.shape, len(metrics)))
        for position, metric in enumerate(self._view.scoring_ids[: len(metrics)]):
            values[:, :, position] = self._numbers("value", "scores", f"metric = {metric}")
        ok = self._states == OK
        columns = {name: key.repeat(len(metrics)) for name, key in self._keys(ok).items()}
        return columns | {"metric": np.tile(metrics, int(ok.sum())), "value": values[ok].ravel()}

    def fits(self) -> Columns:
        view, scenario, span = self._view, self._scenario, self._span
        status, warnings, error = (_constant(text, self._states.shape) for text in ("ok", "", ""))
        for method in range(len(self._methods)):
            for number, how, why in view.failures(scenario, method, span):
                status[number - span.start, method] = sys.intern(how)
                error[number - span.start, method] = sys.intern(why)
            for number, text in view.select(
                "replication, warnings", "fits", scenario, method, span, "warnings != ''"
            ):
                warnings[number - span.start, method] = sys.intern(text)
        done = self._states != MISSING
        return self._keys(done) | {
            "status": status[done],
            "seconds": self._numbers("seconds", "fits")[done],
            "warnings": warnings[done],
            "error": error[done],
        }

    def estimates(self) -> Columns:
        ok = (self._states == OK) & bool(self._view.study["measures"])
        return self._keys(ok) | {
            name: self._numbers("truth" if name == "true" else name, "estimates")[ok]
            for name in _ESTIMATE_COLUMNS
        }

    def details(self) -> Columns:
        rows = (
            (number, method, sys.intern(name), sys.intern(part), value)
            for method in range(len(self._methods))
            for number, name, part, value in self._view.select(
                "replication, name, part, value", "details", self._scenario, method, self._span
            )
        )
        names = ("replication", "method", "name", "part", "value")
        found = np.fromiter(rows, list(zip(names, ("i8", "i4", "O", "O", "f8"), strict=True)))
        found = found[self._states[found["replication"] - self._span.start, found["method"]] == OK]
        found = found[np.argsort(found["replication"], kind="stable")]
        columns = {"scenario": self._label(len(found))} | {name: found[name] for name in names}
        return columns | {"method": self._methods[found["method"]]}

    def shared(self) -> Columns:
        rows = self._view.database.execute(
            "SELECT replication, name, seconds FROM shared "
            "WHERE scenario = ? AND replication BETWEEN ? AND ?",
            (self._view.scenario_ids[self._scenario], self._span.start, self._span.stop - 1),
        )
        types = {"replication": "i8", "name": "O", "seconds": "f8"}
        found = np.fromiter(((r, sys.intern(n), s) for r, n, s in rows), list(types.items()))
        return {"scenario": self._label(len(found))} | {name: found[name] for name in types}

    def _numbers(self, column: str, table: str, also: str = "1") -> np.ndarray:
        """A stored column as a replication × method array."""
        numbers = np.full(self._states.shape, np.nan)
        for method in range(len(self._methods)):
            rows = self._view.select(
                f"replication, {column}", table, self._scenario, method, self._span, also
            )
            found = np.fromiter(rows, [("replication", "i8"), ("number", "f8")])
            numbers[found["replication"] - self._span.start, method] = found["number"]
        return numbers

    def _keys(self, chosen: np.ndarray) -> Columns:
        rows, methods = np.nonzero(chosen)
        return {
            "scenario": self._label(len(rows)),
            "replication": rows.astype(np.int64) + self._span.start,
            "method": self._methods[methods],
        }

    def _label(self, count: int) -> np.ndarray:
        return _constant(self._view.study["scenarios"][self._scenario]["label"], count)


def frame(parts: Sequence[Columns]) -> pd.DataFrame:
    """The parts one below another. They are emptied on the way, to keep the peak of memory low."""
    columns = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
    return pd.DataFrame(columns, copy=False)


def _labels(calls: Sequence[Mapping[str, Any]]) -> np.ndarray:
    return np.array([each["label"] for each in calls], dtype=object)


def _constant(value: str, shape: int | tuple[int, ...]) -> np.ndarray:
    column = np.empty(shape, object)
    column.fill(value)  # np.full would make a new string for every cell
    return column
