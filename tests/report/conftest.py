import numpy as np
import pandas as pd
import pytest

from simstudy import Description, Results

ESTIMATE_COLUMNS = ["estimate", "se", "lower", "upper", "df", "p_value", "true"]
TEN = ["L1", "L1*", "L2", "L2*", "ME-Cox:K", "ME-Cox:M", "GPR:K", "GPR:M", "LMM:K", "LMM:M"]


def invented(
    directory,
    scenarios=None,
    methods=("A", "B", "C"),
    metrics=None,
    measures=(),
    replications=20,
    fails=lambda fits: np.zeros(len(fits), bool),
    description=None,
    reference=None,
    name="invented",
):
    """Results with no study behind them. Each method is a little worse than the one before."""
    scenarios = scenarios or {"only": {}}
    metrics = {"loss": "lower"} if metrics is None else metrics
    rng = np.random.default_rng(0)
    keys = ["scenario", "replication", "method"]
    levels = [list(scenarios), range(1, replications + 1), methods]
    fits = pd.MultiIndex.from_product(levels, names=keys).to_frame(index=False)
    failed = np.asarray(fails(fits))
    ok = fits[~failed].reset_index(drop=True)
    fits = fits.assign(
        status=np.where(failed, "error", "ok"),
        seconds=0.01,
        warnings="",
        error=np.where(failed, "ValueError: <b>no</b> luck", ""),
    )
    rank = ok["method"].map({method: j for j, method in enumerate(methods)}).to_numpy(float)
    scores = [
        ok.assign(metric=metric, value=rng.normal(1 + sign * 0.05 * rank, 0.02))
        for metric, better in metrics.items()
        for sign in [1 if better == "lower" else -1]
    ]
    estimates = ok.reindex(columns=keys + ESTIMATE_COLUMNS).assign(
        estimate=rng.normal(0.2 * rank), se=1.0, true=0.0
    )

    def calls(labels):
        return [{"label": x, "use": x, "parameters": {"note": x}, "doc": x} for x in labels]

    study = {
        "name": name,
        "seed": 1,
        "timeout": None,
        "source": None,
        "scenarios": [each | {"factors": scenarios[each["label"]]} for each in calls(scenarios)],
        "methods": calls(methods),
        "metrics": [each | {"better": metrics[each["label"]]} for each in calls(metrics)],
        "measures": list(measures),
        "analysis": {"reference": reference, "test": "t", "level": 0.95, "null": 0.0},
        "precision": None,
        "inputs": {},
    }
    return Results(
        directory=directory,
        study=study,
        scores=pd.concat(scores or [ok.assign(metric="", value=0.0)[:0]], ignore_index=True),
        fits=fits,
        estimates=estimates if measures else estimates[:0],
        details=ok.assign(name="", part="", value=0.0)[:0],
        shared=pd.DataFrame(columns=["scenario", "replication", "name", "seconds"]),
        descriptions=dict.fromkeys(scenarios, description or Description()),
        provenance=[{"started": "2020-01-01T00:00:00", "versions": {"numpy": "2.0"}}],
        planned=dict.fromkeys(scenarios, replications),
    )


@pytest.fixture
def invent(tmp_path):
    return lambda **settings: invented(tmp_path, **settings)


@pytest.fixture
def table_one(invent):
    """The shape of the paper's table: eight scenarios, ten methods and three metrics."""
    return invent(
        scenarios={
            f"Model {model}, covariance={covariance}": {"covariance": covariance}
            for model in range(1, 5)
            for covariance in ("genome_wide", "pathway")
        },
        methods=TEN,
        metrics={"brier": "lower", "auc": "higher", "c_index": "higher"},
        description=Description("synthetic cohort"),
        fails=lambda fits: (fits["method"] == "L2") & (fits["replication"] == 7),
    )


@pytest.fixture(scope="session")
def awkward_labels():
    return [
        "<script>document.title='ran'</script>",
        "5%_a",
        "$x$",
        r"$\nope{$ & # ~ ^",
        "[red]",
        "=1+1",
        "../up",
        "_a|b*",
        "it's \x1b[31m\nσ é 中",
    ]


@pytest.fixture
def awkward(invent, awkward_labels):
    """Results in which every piece of text is one that some format would like to interpret."""
    script, percent, dollars, broken, _, formula, path, *_ = awkward_labels
    results = invent(
        name=script,
        scenarios={f"{path}, {broken}={x}": {broken: x} for x in (script, formula)},
        methods=awkward_labels,
        metrics={broken: "lower"},
        measures=["coverage"],
        reference=percent,
        description=Description(dollars, [script], {broken: ([0, 1, 2], [3, 4])}),
        fails=lambda fits: (fits["replication"] == 3) & (fits["method"] == script),
    )
    recorded = results.fits[["scenario", "replication", "method"]][:1]
    results.details = pd.concat(
        [
            recorded.assign(name="variance_shares", part=part, value=1.0)
            for part in ("", broken, script)
        ]
    )
    return results
