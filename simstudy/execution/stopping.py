"""When a scenario has had enough replications."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..results.store_reading import StudyView

if TYPE_CHECKING:
    import pandas as pd


class StoppingRule:
    """Stops at the study's replications, or at the first checkpoint that has the precision.

    A checkpoint n is judged on replications 1 to n and nothing else, and only once all of them are
    stored. The stopping point is thus the same whatever order the workers finish in.
    """

    def __init__(self, view: StudyView, scenario: int) -> None:
        self._view, self._scenario = view, scenario
        self._precision = view.study["precision"]
        self._most: int = view.study["replications"]
        self._read = 0
        self._frames: list[pd.DataFrame] = []
        self.target = min(self._precision["least"], self._most) if self._precision else self._most
        self.settled = False

    def judge(self) -> None:
        """Settle on the target, whose replications are all stored, or raise it by one step."""
        if self.target == self._most or self._is_precise():
            self.settled, self._frames = True, []
        else:
            self.target = min(self.target + self._precision["step"], self._most)

    def _is_precise(self) -> bool:
        import pandas as pd

        from ..results.precision import reached
        from ..results.store_frames import ScenarioRows, frame

        rows = ScenarioRows(self._view, self._scenario, range(self._read + 1, self.target + 1))
        frames = [frame([rows.scores()]), frame([rows.estimates()])]
        for position, earlier in enumerate(self._frames):
            filled = [each for each in (earlier, frames[position]) if len(each)]
            frames[position] = pd.concat(filled or [earlier], ignore_index=True)
        self._frames, self._read = frames, self.target
        return reached(frames[0], frames[1], dict(self._view.study))
