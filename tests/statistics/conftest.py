import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def tidy():
    """Tidy scores from `method=values`. Values with two axes have a row per scenario."""

    def build(**methods):
        parts = []
        for method, values in methods.items():
            values = np.atleast_2d(np.asarray(values, float))
            scenario, replication = np.indices(values.shape).reshape(2, -1)
            part = {"scenario": scenario, "replication": replication + 1, "method": method}
            parts.append(pd.DataFrame(part | {"metric": "m", "value": values.ravel()}))
        return pd.concat(parts, ignore_index=True)

    return build
