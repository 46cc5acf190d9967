"""Results on their way from a worker to the store."""

from __future__ import annotations

from dataclasses import dataclass, field

# Under `measures`, reading the method's estimate is one more step after the study's metrics. It
# can fail or be missing as they can, and is booked among the scores under this identity.
ESTIMATE = "estimate"


@dataclass
class Rows:
    """Rows of one scenario. Methods and metrics are given by their position in the study."""

    # method, replication, status, seconds, warnings, error
    fits: list[tuple[int, int, str, float, str, str]] = field(default_factory=list)
    # method, replication, metric, value, status, error
    scores: list[tuple[int, int, int, float | None, str, str]] = field(default_factory=list)
    # method, replication, (estimate, se, lower, upper, df, p_value, truth)
    estimates: list[tuple[int, int, tuple[float | None, ...]]] = field(default_factory=list)
    # method, replication, position, name, part, value
    details: list[tuple[int, int, int, str, str, float]] = field(default_factory=list)
    # replication, name, seconds
    shared: list[tuple[int, str, float]] = field(default_factory=list)

    def failures(self) -> dict[tuple[int, int], str]:
        """The error of each failed fit, by method and replication."""
        errors = {row[:2]: row[5] for row in reversed(self.scores) if row[4] != "ok"}
        return errors | {row[:2]: row[5] for row in self.fits if row[2] != "ok"}
