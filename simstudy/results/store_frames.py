"""One scenario's rows, copied from the store into compact arrays, and tidy frames made of them.

A fit with one score takes about 20 bytes here, against over 100 in the frames. So tables and
reports work from the arrays, and a frame is built only for someone who asks for it.
"""

from __future__ import annotations

import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .store_reading import MISSING, OK, StudyView

Columns = dict[str, np.ndarray]
Words = tuple[str, ...]
_ESTIMATE_COLUMNS = ("estimate", "se", "lower", "upper", "df", "p_value", "true")
_RECORD = np.dtype([("replication", "i4"), ("order", "i4"), ("value", "f8")])


class Messages(NamedTuple):
    """For each replication and method, a position in `texts`. Zero is for nothing to tell."""

    codes: np.ndarray
    texts: list[Words]

    def columns(self, names: Words, chosen: np.ndarray) -> Columns:
        codes, texts = self.codes[chosen], np.array(self.texts, dtype=object)
        return {name: column[codes] for name, column in zip(names, texts.T, strict=True)}


class ScenarioRows:
    """A copy of the replications in `span` of the scenario at that position in the study.

    Arrays have a row for each replication and a column for each method. Nothing may write to them.

    Attributes
    ----------
    states, seconds, failures, warnings
        Of the fits. A failure's text is its status and its error.
    values, estimated
        By metric, and by column of the estimates. The latter hold only where the state is OK.
    recorded, shared_seconds
        Records with a `value`, by method, name and part, and by the name of the shared work.
    """

    def __init__(self, view: StudyView, scenario: int, span: range) -> None:
        self.label: str = view.study["scenarios"][scenario]["label"]
        self.span = span
        self.methods = _labels(view.study["methods"])
        self.states = view.states(scenario, span)
        self.seconds = self._numbers(view, scenario, "seconds", "fits")
        each_method = range(len(self.methods))
        self.failures = self._messages(
            ("ok", ""), (view.failures(scenario, method, span) for method in each_method)
        )
        warned = "replication, warnings", "fits", scenario
        self.warnings = self._messages(
            ("",), (view.select(*warned, method, span, "warnings != ''") for method in each_method)
        )
        self.values: Columns = {}
        for label, metric in zip(_labels(view.study["metrics"]), view.scoring_ids, strict=False):
            values = self._numbers(view, scenario, "value", "scores", f"metric = {metric}")
            values[self.states != OK] = np.nan
            self.values[label] = values
        self.estimated = {
            name: self._estimated(view, scenario, name)
            for name in (_ESTIMATE_COLUMNS if view.study["measures"] else ())
        }
        self.recorded = _records(self._details(view, scenario))
        self.shared_seconds = _records(view.shared(scenario, span))

    def scores(self) -> Columns:
        ok, metrics = self.states == OK, np.array(list(self.values), dtype=object)
        values = np.array([each[ok] for each in self.values.values()]).T.ravel()
        columns = {name: key.repeat(len(metrics)) for name, key in self._keys(ok).items()}
        return columns | {"metric": np.tile(metrics, int(ok.sum())), "value": values}

    def fits(self) -> Columns:
        done = self.states != MISSING
        failures = self.failures.columns(("status", "error"), done)
        return self._keys(done) | {
            "status": failures["status"],
            "seconds": self.seconds[done],
            **self.warnings.columns(("warnings",), done),
            "error": failures["error"],
        }

    def estimates(self) -> Columns:
        ok = (self.states == OK) & bool(self.estimated)
        return self._keys(ok) | {
            name: self.estimated[name][ok] if self.estimated else np.empty(0)
            for name in _ESTIMATE_COLUMNS
        }

    def details(self) -> Columns:
        return self._record_columns(self.recorded, ("method", "name", "part"), "value")

    def shared(self) -> Columns:
        return self._record_columns(self.shared_seconds, ("name",), "seconds")

    def _numbers(
        self, view: StudyView, scenario: int, column: str, table: str, also: str = "1"
    ) -> np.ndarray:
        numbers = np.full(self.states.shape, np.nan)
        for method in range(len(self.methods)):
            rows = view.select(f"replication, {column}", table, scenario, method, self.span, also)
            found = np.fromiter(rows, [("replication", "i4"), ("number", "f8")])
            numbers[found["replication"] - self.span.start, method] = found["number"]
        return numbers

    def _estimated(self, view: StudyView, scenario: int, name: str) -> np.ndarray:
        """A column that is the same for all of a method's fits, as most are, takes no room."""
        numbers = self._numbers(view, scenario, "truth" if name == "true" else name, "estimates")
        distinct = [np.unique(x[ok]) for x, ok in zip(numbers.T, self.states.T == OK, strict=True)]
        if max(map(len, distinct)) > 1:
            return numbers
        return np.broadcast_to([x[0] if len(x) else np.nan for x in distinct], numbers.shape)

    def _messages(self, nothing: Words, by_method: Iterable[Iterable[tuple[Any, ...]]]) -> Messages:
        """From each method's rows of replication and text. Of several for a fit, the last holds."""
        codes, known = np.zeros(self.states.shape, np.uint32), {nothing: 0}
        for method, rows in enumerate(by_method):
            for row in rows:
                codes[row[0] - self.span.start, method] = known.setdefault(row[1:], len(known))
        codes[self.states == MISSING] = 0
        return Messages(codes.astype(np.min_scalar_type(len(known))), list(known))

    def _details(self, view: StudyView, scenario: int) -> Iterator[tuple[Any, ...]]:
        columns = "replication, name, part, value"
        for method, label in enumerate(self.methods):
            for number, *rest in view.select(columns, "details", scenario, method, self.span):
                if self.states.item(number - self.span.start, method) == OK:
                    yield number, label, *rest

    def _keys(self, chosen: np.ndarray) -> Columns:
        rows, methods = np.nonzero(chosen)
        return self._places(rows + self.span.start) | {"method": self.methods[methods]}

    def _places(self, replications: np.ndarray) -> Columns:
        label = np.array([self.label], dtype=object).repeat(len(replications))
        return {"scenario": label, "replication": replications.astype(np.int64)}

    def _record_columns(
        self, records: Mapping[Words, np.ndarray], names: Words, value: str
    ) -> Columns:
        found = np.concatenate([np.empty(0, _RECORD), *records.values()])
        order = np.lexsort([found["order"], found["replication"]])
        keys = np.array(list(records), dtype=object).reshape(-1, len(names))
        which = np.arange(len(keys)).repeat([len(each) for each in records.values()])[order]
        words = {name: column[which] for name, column in zip(names, keys.T, strict=True)}
        return self._places(found["replication"][order]) | words | {value: found["value"][order]}


def frame(parts: Sequence[Columns]) -> pd.DataFrame:
    """The parts one below another. They are emptied on the way, to keep the peak of memory low."""
    columns = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
    return pd.DataFrame(columns, copy=False)


def _records(rows: Iterable[tuple[Any, ...]]) -> dict[Words, np.ndarray]:
    """Rows of replication, words and value, by their words, earliest replication first."""
    packed: dict[Words, bytearray] = defaultdict(bytearray)
    for order, row in enumerate(rows):
        packed[row[1:-1]] += struct.pack(
            "iid", row[0], order, np.nan if row[-1] is None else row[-1]
        )
    records = {words: np.frombuffer(each, _RECORD) for words, each in packed.items()}
    return dict(sorted(records.items(), key=lambda item: item[1]["replication"][0]))


def _labels(calls: Sequence[Mapping[str, Any]]) -> np.ndarray:
    return np.array([each["label"] for each in calls], dtype=object)
