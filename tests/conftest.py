import json
import os
from pathlib import Path
from types import SimpleNamespace

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pandas as pd  # noqa: E402
import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["SIMSTUDY_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def third_party():
    """The folder of public data that may not ship with the project. Skips when it is absent."""
    folder = Path(os.environ.get("SIMSTUDY_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("third-party data is absent; set SIMSTUDY_TEST_DATA to its folder")
    return folder.resolve()


@pytest.fixture(scope="session")
def small():
    """The reference data set, with `small.answer(name)` for what R returned on it."""
    from sksurv.util import Surv

    folder = ROOT / "tests" / "data" / "small"
    clinical = pd.read_csv(folder / "clinical.csv", index_col="patient")
    genes = pd.read_csv(folder / "expression.csv", index_col="patient")
    X = clinical[["stage", "age"]].join(genes)
    y = Surv.from_arrays(clinical["event"] == 1, clinical["time"])
    train = (clinical["split"] == "train").to_numpy()
    return SimpleNamespace(
        folder=folder,
        X_train=X[train],
        X_test=X[~train],
        y_train=y[train],
        y_test=y[~train],
        folds=clinical["fold"][train].to_numpy(int),
        covariates=["stage", "age"],
        gene_sets={"a": list(genes.columns[:20]), "b": list(genes.columns[20:60])},
        answer=lambda name: json.loads((folder / f"{name}.json").read_text()),
    )
