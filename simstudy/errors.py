"""What simstudy raises and warns, and the wording that its messages share."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A mistake in what the user gave. The message names the place, the cause and the remedy.

    The command line prints it without a traceback and exits with status 2.
    """


class ConvergenceWarning(UserWarning):
    """A solver stopped before meeting its tolerance. A study stores this with the fit."""


def suggest(name: object, valid: Iterable[object], most: int = 25) -> str:
    """A sentence that offers the valid name nearest to `name`, and lists the valid ones."""
    names = [str(each) for each in valid]
    if not names:
        return "There are none to choose from."
    folded = {each.casefold(): each for each in names}
    near = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    listed = ", ".join(names[:most]) + (", ..." if len(names) > most else "")
    return (f"Did you mean {folded[near[0]]!r}? " if near else "") + f"Valid: {listed}."
