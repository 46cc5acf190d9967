"""Survival curves in the form that scikit-survival's scorers and plots expect."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sksurv.functions import StepFunction

from simstudy.errors import InputError
from simstudy.survival.prediction import Curves, select_patient


class SurvivalFunction(StepFunction):
    """One patient's curve. `x` and `y` tabulate it, and a call is exact at every time from 0 on."""

    def __init__(self, x: np.ndarray, y: np.ndarray, curve: Callable[[np.ndarray], Any]) -> None:
        super().__init__(x, y, domain=(0, np.inf))
        self.curve = curve

    def __call__(self, x: ArrayLike) -> Any:
        times = np.atleast_1d(np.asarray(x, float))
        if not np.all(times >= 0):
            raise InputError("A survival function takes times that are neither negative nor NaN.")
        survival = self.curve(times.ravel())[0].reshape(times.shape)
        return survival[0] if survival.shape == (1,) else survival


def survival_functions(curves: Curves, times: np.ndarray) -> np.ndarray:
    """An array with a `SurvivalFunction` for each patient, tabulated at `times`."""
    table = curves(times)
    functions = np.empty(len(table), object)
    for patient, row in enumerate(table):
        functions[patient] = SurvivalFunction(times, row, select_patient(curves, patient))
    return functions
