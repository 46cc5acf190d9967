"""The solvers' settings. A study file is validated against them without importing NumPy."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Annotated, Literal, get_args

from annotated_types import Ge, Lt

from simstudy.errors import InputError, suggest

Solver = Literal["ep", "mcem"]
PredictiveVariance = Literal["conditional", "posterior"]
Tolerance = Annotated[float, Ge(1e-6), Lt(1)]
Iterations = Annotated[int, Ge(1)] | None

TOLERANCE = 0.003
MAX_SAMPLES = 100_000


@dataclass(frozen=True)
class Settings:
    """How to fit, and which variance to predict with. `GaussianProcessAFT` documents each."""

    solver: Solver = "ep"
    predictive_variance: PredictiveVariance = "conditional"
    tolerance: Tolerance = TOLERANCE
    max_iter: Iterations = None
    max_samples: Annotated[int, Ge(500)] = MAX_SAMPLES

    def __post_init__(self) -> None:
        for name, choices in (("solver", Solver), ("predictive_variance", PredictiveVariance)):
            given, valid = getattr(self, name), get_args(choices)
            if given not in valid:
                raise InputError(f"There is no {name} {given!r}. {suggest(given, valid)}")
        if not (isinstance(self.tolerance, Real) and 1e-6 <= float(self.tolerance) < 1):
            raise InputError(f"tolerance must lie in [1e-6, 1), not {self.tolerance!r}.")
        for name, count, least in (
            ("max_iter", self.iterations, 1),
            ("max_samples", self.max_samples, 500),
        ):
            if not (isinstance(count, Integral) and int(count) >= least):
                raise InputError(f"{name} must be a whole number from {least} up, not {count!r}.")

    @property
    def iterations(self) -> int:
        if self.max_iter is not None:
            return self.max_iter
        return 200 if self.solver == "ep" else 5000
