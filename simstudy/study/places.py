"""Places in a study, so that every refusal can name its file, line and key."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..errors import InputError

Keys = tuple[object, ...]


@dataclass(frozen=True)
class Place:
    """A path of keys into a study. `lines` is empty for a study built in Python."""

    origin: str
    lines: Mapping[Keys, int] = field(default_factory=dict)
    keys: Keys = ()

    def at(self, *keys: object) -> Place:
        return replace(self, keys=self.keys + keys)

    def error(self, message: str) -> InputError:
        return InputError(f"{self}: {message}")

    def __str__(self) -> str:
        enclosing = (self.keys[:depth] for depth in range(len(self.keys), -1, -1))
        line = next((self.lines[keys] for keys in enclosing if keys in self.lines), None)
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.keys)
        where = self.origin if line is None else f"{self.origin}, line {line}"
        return f"{where} ({path.lstrip('.')})" if path else where
