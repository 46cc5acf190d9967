import json
import os
import re
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

import simstudy
from simstudy import InputError
from simstudy.authoring.checking import check_study
from simstudy.authoring.listing import listing
from simstudy.authoring.scaffold import write_study
from simstudy.authoring.schema import study_schema
from simstudy.study.planning import make_plan
from simstudy.study.shipped import shipped_studies
from simstudy.study.yaml_file import read_yaml

ROOT = Path(__file__).parents[2]


def command(*words, **options):
    return subprocess.run(
        [sys.executable, "-m", "simstudy", *map(str, words)],
        capture_output=True,
        text=True,
        **options,
    )


def checked(path):
    lines = []
    try:
        check_study(path, lines.append)
    except InputError as error:
        lines.append(str(error))
    return "\n".join(lines)


def test_a_new_study_passes_its_check_and_is_never_overwritten(tmp_path):
    study = write_study(tmp_path / "mine")
    assert "6,000 fits" in checked(study)
    assert checked(study).endswith("Every plug-in passed.")
    study.write_text("my work")
    with pytest.raises(InputError, match="left as it is"):
        write_study(tmp_path / "mine")
    assert study.read_text() == "my work"


def test_a_shipped_study_is_copied_with_its_plugins(tmp_path):
    assert make_plan(write_study(tmp_path, "skewed_mean")).measures


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ({"rng.normal": "np.random.default_rng().normal"}, "normal_sample: the same seed gave two"),
        ({"+ SHIFT": "+ np.random.default_rng().random()"}, "Median: the same seed gave two"),
        ({"float(centre(data))": "data"}, "Median: in squared_error: TypeError.*one number"),
        ({"float(centre(data))": "1 / 0"}, r"Median: ZeroDivisionError.*my_plugins\.py:38"),
        ({"simstudy.Draw(": "dict("}, "must return simstudy.Draw"),
    ],
)
def test_check_blames_the_faulty_plugin(write, edit, words):
    assert re.search(f"FAULT .*{words}", checked(write(plugins=edit)))


def test_check_finds_a_survival_curve_that_rises():
    from simstudy.survival import StepCurves, SurvivalPrediction

    def rising(data):
        return SurvivalPrediction([1.0] * 10, StepCurves([1, 2], [[0.2, 0.9]] * 10))

    scenario = {"generator": "gp_aft", "n_patients": 60, "n_genes": 50, "test_size": 10}
    study = simstudy.Study(scenarios=[scenario], methods=[rising], metrics=["auc"], replications=1)
    assert re.search("FAULT  rising: in its output.*rise with time", checked(study))


def test_the_list_shows_parameters_and_defaults(write):
    assert re.search(r"normal_sample \(from my_plugins.py\)\s+n=50", listing(str(write())))
    assert "covariance: genome_wide | pathway = genome_wide" in listing("gp_aft")


def test_help_and_list_import_nothing_heavy():
    for words in (["--help"], ["list"]):
        done = command(*words, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
        imported = set(re.findall(r"\| +(\w+)$", done.stderr, re.MULTILINE))
        assert done.returncode == 0
        assert "typer" in imported
        assert not imported & {"numpy", "pandas", "dask", "numba", "sklearn", "matplotlib"}


def test_a_refusal_has_no_traceback_and_leaves_nothing(write, tmp_path):
    done = command("run", write({"mean:": "maen:"}), cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "line 7" in done.stderr
    assert not (tmp_path / "results").exists()


def test_the_published_schema_is_current():
    published = json.loads((ROOT / "docs" / "study.schema.json").read_text())
    current = study_schema()
    assert published["properties"].keys() == current["properties"].keys()
    for kind in ("generator", "method", "metric"):
        names = [
            {
                (*case["if"]["properties"].popitem()[1].values(), *case["then"]["properties"])
                for case in schema["$defs"][kind]["allOf"]
            }
            for schema in (published, current)
        ]
        assert names[0] == names[1], "run `simstudy schema > docs/study.schema.json`"


def test_the_schema_takes_the_shipped_studies_and_flags_mistakes(write):
    validator = jsonschema.Draft202012Validator(study_schema(write()))
    for path in (*shipped_studies().values(), write()):
        validator.validate(json.loads(json.dumps(read_yaml(path, path.name)[0])))
    for mistake in ({"mean:": "maen:"}, {"[20, 200]": "[0]"}, {"seed:": "sede:"}):
        assert not validator.is_valid(read_yaml(write(mistake), "")[0])


def test_a_separate_package_adds_plugins_and_a_broken_one_spoils_nothing(tmp_path):
    site = tmp_path / "site"
    (site / "extra-1.0.dist-info").mkdir(parents=True)
    (site / "extra-1.0.dist-info" / "METADATA").write_text("Name: extra\nVersion: 1.0\n")
    (site / "extra-1.0.dist-info" / "entry_points.txt").write_text(
        "[simstudy.plugins]\ngood = extra_good\nbad = extra_bad\n"
    )
    (site / "extra_bad.py").write_text("import not_installed")
    (site / "extra_good.py").write_text(
        "import simstudy\n"
        "@simstudy.generator\n"
        "def constant(rng, value: float = 3): return simstudy.Draw(value, 1.0)\n"
        "@simstudy.method\n"
        "def double(data): return 2 * data\n"
        "@simstudy.metric(better='lower')\n"
        "def excess(output, truth): return output - truth\n"
    )
    (tmp_path / "s.yaml").write_text(
        "{replications: 2, scenarios: [constant], methods: [double], metrics: [excess]}"
    )
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    shown = command("list", **options).stdout
    assert "double (from extra)" in shown
    assert "Could not load extra_bad of extra" in shown
    done = command("run", "s.yaml", "--workers", 1, "--no-report", "--no-dashboard", **options)
    assert done.returncode == 0, done.stderr
    assert simstudy.load(tmp_path / "results" / "s").scores["value"].tolist() == [5.0, 5.0]
