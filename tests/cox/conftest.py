from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sksurv.util import Surv


@pytest.fixture(scope="session")
def simulate():
    """Correlated genes, two covariates, and times on `levels` distinct values if that is given."""

    def draw(seed, n=80, p=30, levels=None):
        rng = np.random.default_rng(seed)
        genes = rng.normal(size=(n, 3)) @ rng.normal(size=(3, p)) / 2 + rng.standard_t(6, (n, p))
        design = np.column_stack([rng.integers(2, size=n), rng.normal(60, 10, n)])
        risk = 0.7 * design[:, 0] + 0.4 * genes[:, :3].sum(axis=1)
        death, leaving = rng.exponential(np.exp(-risk)), rng.exponential(2.0, n)
        time, event = np.minimum(death, leaving), death <= leaving
        if levels:
            time = np.ceil(time.argsort().argsort() * levels / n + 1e-9)
        X = pd.DataFrame(
            np.hstack([design, genes]), columns=["arm", "age", *map("g{}".format, range(p))]
        )
        y = Surv.from_arrays(event, time)
        return SimpleNamespace(time=time, event=event, design=design, genes=genes, X=X, y=y)

    return draw


@pytest.fixture(scope="session")
def by_definition():
    """Breslow's log-likelihood, gradient and information in eta, summed event by event."""

    def expand(time, event, eta):
        loglik, gradient, information = 0.0, event.astype(float), np.zeros((len(eta), len(eta)))
        for i in np.flatnonzero(event):
            hazard = np.exp(eta - eta.max()) * (time >= time[i])
            chance = hazard / hazard.sum()
            loglik += np.log(chance[i])
            gradient -= chance
            information += np.diag(chance) - np.outer(chance, chance)
        return loglik, gradient, information

    return expand
