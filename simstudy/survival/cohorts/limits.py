"""Sizes beyond which a file is refused before it can exhaust the machine."""

from __future__ import annotations

from ...errors import InputError

MATRIX_BYTES = 2 * 2**30
MATRIX_VALUES = 250_000_000
TABLE_BYTES = 256 * 2**20
TABLE_CELLS = 25_000_000
ROWS = 2_000_000


def check_size(name: object, size: int, limit: int, unit: str) -> None:
    """Refuse the file called `name` if `size` is over `limit`."""
    if size > limit:
        raise InputError(
            f"{name} holds more than {limit:,} {unit}, the most that simstudy reads from such a "
            "file. Keep only the patients and variables that the study needs."
        )
