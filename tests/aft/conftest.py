from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def simulate():
    """Patients with a covariate `x`, three genes, and log-times censored in the given ways."""

    def draw(seed, n=80, kinds=("right",), genetic=1.0, noise=0.4):
        rng = np.random.default_rng(seed)
        X = pd.DataFrame(rng.normal(size=(n, 4)), columns=["x", "g1", "g2", "g3"])
        genes = X.to_numpy()[:, 1:]
        distances = ((genes[:, None] - genes) ** 2).sum(axis=2)
        kernel = np.exp(-distances / distances.max())
        covariance = 8 * genetic * kernel + noise * np.eye(n)
        effect = np.linalg.cholesky(covariance) @ rng.normal(size=n)
        log_time = 4 + 0.7 * X["x"].to_numpy() + effect - effect.mean()
        time, visit = np.exp(log_time), np.exp(4 + rng.normal(size=n))
        kind = rng.choice(kinds, n)
        right, left = (kind == "right") & (time > visit), (kind == "left") & (time < visit)
        grid = np.exp(np.floor(log_time))
        y = pd.DataFrame(
            {
                "lower": np.select([right, left, kind == "interval"], [visit, 0, grid], time),
                "upper": np.select(
                    [right, left, kind == "interval"], [np.inf, visit, np.e * grid], time
                ),
            }
        )
        return SimpleNamespace(X=X, y=y, kernel=kernel, log_time=log_time)

    return draw
