"""The four models of Molstad, Hsu and Sun (arXiv:1808.10541), and splits of real outcomes.

An instance holds the parameters, and calling it draws one replication:
`GpAft(covariance="pathway")(np.random.default_rng(1))`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from simstudy import Description, Draw, InputError, generator
from simstudy.survival.cohorts.spec import CohortFiles, DatasetName

from .settings import Finite, ModelSettings, Positive, SplitSettings, Variance

if TYPE_CHECKING:
    import numpy as np

    from simstudy.survival.cohorts.cohort import Cohort

_Class = TypeVar("_Class", bound=Callable[..., Any])


def _built_in(name: str) -> Callable[[_Class], _Class]:
    """Register a class whose own `check`, `describe` and `traits` serve as the hooks."""

    def declare(target: _Class) -> _Class:
        return generator(
            name=name,
            version=1,
            check=lambda parameters: target(**parameters).check(),
            describe=lambda parameters: target(**parameters).describe(),
            traits=lambda parameters: getattr(target(**parameters), "traits", ()),
        )(target)

    return declare


@dataclass(frozen=True, kw_only=True)
class Model(ModelSettings, ABC):
    """Survival that depends on stage, age and a genetic effect with a kernel as its covariance."""

    logistic_effect: ClassVar[bool] = False

    @abstractmethod
    def log_times(self, rng: np.random.Generator, predictor: np.ndarray) -> np.ndarray:
        """Log event times, given the sum of the clinical and genetic effects."""

    def __call__(self, rng: np.random.Generator) -> Draw:
        from .simulation import simulate

        self.check()
        return simulate(rng, self, self.log_times, self.logistic_effect)

    def describe(self) -> Description:
        from .descriptions import describe_model

        return describe_model(self)


@_built_in("gp_aft")
@dataclass(frozen=True, kw_only=True)
class GpAft(Model):
    """Model 1: log-time is linear in stage and age, with a Gaussian process and normal noise."""

    intercept: Finite = 6.1
    noise_variance: Variance = 0.5

    def log_times(self, rng: np.random.Generator, predictor: np.ndarray) -> np.ndarray:
        noise = self._noise(rng, len(predictor))
        return self.intercept + predictor + self.noise_variance**0.5 * noise

    def _noise(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return rng.standard_normal(n)


@_built_in("normal_logistic")
@dataclass(frozen=True, kw_only=True)
class NormalLogistic(GpAft):
    """Model 2: as gp_aft, with logistic noise."""

    def _noise(self, rng: np.random.Generator, n: int) -> np.ndarray:
        from .genetic_effect import standard_logistic

        return standard_logistic(rng, n)


@_built_in("logistic_logistic")
@dataclass(frozen=True, kw_only=True)
class LogisticLogistic(NormalLogistic):
    """Model 3: as gp_aft, with logistic noise and a genetic effect made of logistic draws."""

    logistic_effect: ClassVar[bool] = True


@_built_in("gompertz_cox")
@dataclass(frozen=True, kw_only=True)
class GompertzCox(Model):
    """Model 4: proportional hazards with a Gaussian process, on a Gompertz baseline."""

    genetic_variance: Variance = 4.0
    stage_effects: tuple[Finite, Finite, Finite] = (0.1, 0.3, 0.9)
    age_effect: Finite = 9e-5
    baseline_mean: Positive = 1400.0
    baseline_sd: Positive = 1200.0

    def log_times(self, rng: np.random.Generator, predictor: np.ndarray) -> np.ndarray:
        """Inverts the cumulative hazard (λ/α)(exp(αt) − 1) exp(predictor)."""
        import numpy as np

        alpha = np.pi / (self.baseline_sd * np.sqrt(6))
        log_lambda_over_alpha = -np.euler_gamma - alpha * self.baseline_mean
        log_hazard = np.log(rng.standard_exponential(len(predictor)))
        return np.log(np.logaddexp(0, log_hazard - log_lambda_over_alpha - predictor) / alpha)


@_built_in("random_split")
@dataclass(frozen=True, kw_only=True)
class RandomSplit(SplitSettings):
    """Real patients with their real outcomes, split at random into training and test sets."""

    cohort: CohortFiles | None = None
    dataset: DatasetName | None = None

    def __call__(self, rng: np.random.Generator) -> Draw:
        from .splitting import split_outcomes

        cohort = self.load()
        return split_outcomes(rng, cohort, *self.split_sizes(len(cohort.patients)))

    def load(self) -> Cohort:
        if self.cohort is not None and self.dataset is None:
            from simstudy.survival.cohorts.loading import load_cohort

            return load_cohort(self.cohort)
        if self.dataset is not None and self.cohort is None:
            from simstudy.survival.cohorts.datasets import load_dataset

            return load_dataset(self.dataset)
        raise InputError(
            "random_split needs either `cohort`, with your expression and clinical files, "
            "or `dataset`, with a name such as breast_cancer, and not both."
        )

    def check(self) -> None:
        self.check_size(*self.load().expression.shape)

    def describe(self) -> Description:
        from .descriptions import describe_splits

        cohort = self.load()
        return describe_splits(cohort, *self.split_sizes(len(cohort.patients)))
