"""A validated study, complete in itself: everything a worker needs except the input files."""

from __future__ import annotations

import dataclasses
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..registry import Better
from ..values import Description
from .catalog import Reference
from .definition import Analysis
from .inputs import map_paths
from .places import Place
from .signature import Signature


@dataclass(frozen=True, eq=False)
class Call:
    """A plug-in with its parameters, under the label that tables show.

    `identity` changes whenever the results might; the label is no part of it. `given` is the
    pickled parameters as the user wrote them, or validated if the plug-in is pickled too: it then
    lacks the names that its annotations need. `inputs` maps their paths to content digests.
    """

    label: str
    parameters: Mapping[str, Any]
    identity: str
    seed_key: str
    better: Better | None
    doc: str
    reference: Reference
    given: bytes
    inputs: Mapping[Path, str]

    @property
    def name(self) -> str:
        return self.reference.name

    @property
    def files(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.inputs.values()))

    def _load(self, files: Mapping[str, Path]) -> tuple[Signature, dict[str, Any]]:
        signature = Signature(self.reference.load())
        values = pickle.loads(self.given)
        if not self.reference.is_pickled:
            values = signature.complete(values, Place(self.label), {})
        return signature, map_paths(values, lambda path, keys: Path(files[self.inputs[path]]))

    def bind(self, files: Mapping[str, Path]) -> Callable[..., Any]:
        """`generator(rng)`, `method(data, rng)` or `metric(output, truth)`, on local `files`."""
        signature, values = self._load(files)
        return signature.bind(values)

    def describe(self, files: Mapping[str, Path]) -> Description:
        signature, values = self._load(files)
        describe = signature.plugin.describe
        return Description() if describe is None else describe(values)

    def resolved(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "use": self.name,
            "parameters": dict(self.parameters),
            "identity": self.identity,
            "doc": self.doc,
        }


@dataclass(frozen=True, eq=False)
class Scenario:
    """A generator at one point of its grid."""

    factors: Mapping[str, Any]
    generator: Call

    @property
    def label(self) -> str:
        return self.generator.label


@dataclass(frozen=True)
class Precision:
    """A scenario stops at the first of `least`, `least + step`, ..., `most` that is precise."""

    mcse: float
    of: str
    metrics: tuple[str, ...]
    least: int
    most: int
    step: int


@dataclass(frozen=True, eq=False)
class Plan:
    """`files` maps the digest of each input to where it lies on the machine that made the plan."""

    name: str
    source: Path | None
    seed: int
    replications: int
    timeout: float | None
    scenarios: tuple[Scenario, ...]
    methods: tuple[Call, ...]
    metrics: tuple[Call, ...]
    measures: tuple[str, ...]
    analysis: Analysis
    precision: Precision | None
    files: Mapping[str, Path]

    def resolved(self) -> dict[str, Any]:
        """The study with every default and grid spelt out, in JSON's types."""
        precision = self.precision and {
            **dataclasses.asdict(self.precision),
            "metrics": list(self.precision.metrics),
        }
        return {
            "name": self.name,
            "source": self.source and str(self.source),
            "seed": self.seed,
            "replications": self.replications,
            "timeout": self.timeout,
            "scenarios": [
                {**each.generator.resolved(), "factors": dict(each.factors)}
                for each in self.scenarios
            ],
            "methods": [each.resolved() for each in self.methods],
            "metrics": [{**each.resolved(), "better": each.better} for each in self.metrics],
            "measures": list(self.measures),
            "analysis": dataclasses.asdict(self.analysis),
            "precision": precision,
            "inputs": {str(path): digest for digest, path in self.files.items()},
        }
