"""A study's input files on a worker: used where they lie if it sees them, copied if not."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..study.inputs import files_in

_CHUNK = 32 << 20


@dataclass(frozen=True)
class Input:
    """A file or folder, with the name, size and time of change of each file in it."""

    digest: str
    path: Path
    listing: tuple[tuple[str, int, int], ...]

    @classmethod
    def at(cls, digest: str, path: Path) -> Input:
        files = files_in(path) or [path]
        states = [(str(each.relative_to(path)), each.stat()) for each in files]
        return cls(digest, path, tuple((name, s.st_size, s.st_mtime_ns) for name, s in states))

    def is_in_place(self) -> bool:
        """Whether this machine has, at the same path, what the client saw there."""
        with suppress(OSError):
            return Input.at(self.digest, self.path) == self
        return False

    def chunks(self) -> Iterator[tuple[str, int, bytes]]:
        """Name, offset and content, so that no file need fit in memory."""
        for name, size, _ in self.listing:
            if (self.path / name).is_file():
                with (self.path / name).open("rb") as file:
                    for offset in range(0, max(size, 1), _CHUNK):
                        yield name, offset, file.read(_CHUNK)


class Copy:
    """Where a worker keeps an input that it was sent: in its scratch folder, which Dask removes."""

    def __init__(self, scratch: str, original: Input) -> None:
        home = Path(scratch, "simstudy-inputs", original.digest)
        self.path = home / "content" / original.path.name
        self._mark = home / "complete" / original.path.name

    @property
    def complete(self) -> bool:
        return self._mark.exists()

    def write(self, name: str, offset: int, content: bytes) -> None:
        target = self.path / name
        target.parent.mkdir(parents=True, exist_ok=True)
        # Never truncated: two runs may be sending the same bytes at once.
        with os.fdopen(os.open(target, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
            file.seek(offset)
            file.write(content)

    def finish(self) -> None:
        self._mark.parent.mkdir(parents=True, exist_ok=True)
        self._mark.touch()
