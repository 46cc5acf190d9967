import pytest

from simstudy import InputError
from simstudy.study.planning import make_plan

MISTAKES = [
    ("replications: 5", "replicatons: 5", 3, "Did you mean 'replications'"),
    ("replications: 5", "replications: 0", 3, "greater than or equal to 1"),
    ("replications: 5", "replications: true", 3, "should be a number"),
    ("replications: 5", "replications: 2.5", 3, "integer"),
    ("replications: 5", "", 1, "'replications' is missing"),
    ("seed: 1", "seed: 1\nseed: 2", 3, "duplicate key 'seed', first on line 2"),
    ("seed: 1", "seed: !!python/object/apply:os.getcwd []", 2, "not allowed"),
    ("seed: 1", "seed: 1\n---\nseed: 2", 4, "second document"),
    ("my_plugins.py", "my_plugin.py", 4, "Did you mean 'my_plugins.py'"),
    ("normal_sample", "normal_sampel", 6, "Did you mean 'normal_sample'"),
    ("- generator:", "- generater:", 6, "Did you mean 'generator'"),
    ("    mean: 1.0", "\tmean: 1.0", 7, "tabs"),
    ("mean: 1.0", "maen: 1.0", 7, "Did you mean 'mean'"),
    ("mean: 1.0", "mean: 1,5", 7, "'1,5'"),
    ("mean: 1.0", "mean: .nan", 7, "NaN"),
    ("mean: 1.0", "tails: haevy", 7, "Did you mean 'heavy'"),
    ("mean: 1.0", "paired: no", 7, "true or false"),
    ("mean: 1.0", "n: 3", 8, "outside the grid too"),
    ("mean: 1.0", "noise:\n      scal: 2", 8, "Did you mean 'scale'"),
    ("mean: 1.0", "noise:\n      table: gone.csv", 8, "gone.csv does not exist"),
    ("[20, 200]", "[20, -1]", 8, "greater than or equal to 1"),
    ("[20, 200]", "20", 8, "list the levels"),
    ("[20, 200]", "[20, 20]", 6, "comes twice"),
    ("{use: sample_mean}", "{use: squared_error}", 11, "That is a metric"),
    ("{use: sample_mean}", "{ues: sample_mean}", 11, "Did you mean 'use'"),
    ("[squared_error]", "[]", 1, "nothing is scored"),
    ("[squared_error]", "[squared_error]\nmeasures: [bais]", 13, "Did you mean 'bias'"),
    ("seed: 1", "analysis: {reference: Maen}", 2, "Did you mean 'Mean'"),
    ("seed: 1", "precision: {mcse: 0.1, of: bias}", 2, "does not compute"),
    ("seed: 1", "precision: {mcse: 0.1, least: 9}", 2, "above the greatest"),
]


@pytest.mark.parametrize(("old", "new", "line", "words"), MISTAKES)
def test_a_mistake_is_named_with_its_file_and_line(write, old, new, line, words):
    with pytest.raises(InputError) as refusal:
        make_plan(write({old: new}))
    message = str(refusal.value)
    assert message.split("study.yaml, line ")[1].replace(":", " ").split()[0] == str(line)
    assert words in message


def test_a_huge_grid_is_refused_without_expanding_it(write):
    levels = list(range(1, 400))
    grid = f"{{n: {levels}, note: {levels}, tails: {levels}, paired: {levels}}}"
    with pytest.raises(InputError, match="limit is 10,000"):
        make_plan(write({"{n: [20, 200]}": grid}))


def test_an_alias_bomb_is_refused(tmp_path):
    lines = ["a0: &a0 [x, x]"] + [f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]" for i in range(1, 60)]
    (tmp_path / "bomb.yaml").write_text("\n".join(lines))
    with pytest.raises(InputError, match="aliases expand"):
        make_plan(tmp_path / "bomb.yaml")


@pytest.mark.parametrize(
    ("extra", "words"),
    [("def (", "my_plugins.py, line 51"), ("import not_installed", "line 51: ModuleNotFound")],
)
def test_a_broken_plugin_file_is_named_with_its_line(write, extra, words):
    with pytest.raises(InputError, match=words):
        make_plan(write(extra=extra))


def test_a_method_cannot_ask_for_the_truth(write):
    with pytest.raises(InputError, match="only metrics see `truth`"):
        make_plan(write(plugins={"sample_median(data, rng)": "sample_median(data, truth)"}))


def test_a_method_that_cannot_take_the_data_says_so_first(write):
    edits = {
        "@simstudy.generator": "@simstudy.generator(traits=lambda p: ['ties'])",
        "@simstudy.method\ndef sample_mean": "@simstudy.method(unsupported=['ties'])\n"
        "def sample_mean",
    }
    with pytest.raises(InputError, match=r"line 11.*Mean cannot take ties"):
        make_plan(write(plugins=edits))


def test_a_missing_study_offers_the_shipped_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"Did you mean 'experiments/table1\.yaml'"):
        make_plan("experiments/tabel1.yaml")
