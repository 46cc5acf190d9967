"""Joining, preparing and caching a cohort, and preparing new patients alike."""

import statistics
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from simstudy import InputError
from simstudy.survival import load_dataset, read_gene_sets
from simstudy.survival.cohorts import cache
from simstudy.survival.cohorts.datasets import require_dataset
from simstudy.survival.cohorts.new_patients import read_new_patients

BARCODES = """\
gene,TCGA.AA.0001.01A,TCGA-AA-0001-11A,TCGA-AA-0001-06A,TCGA-AA-0002-06A,TCGA-AA-0003-01A
VHL,1,2,3,4,5
"""
TCGA = "patient,time,event\ntcga-aa-0002,20,0\nTCGA-AA-0001,10,1\nTCGA-AA-0004,40,1\n"
GMT = "first | http://example.org | vhl | MTOR | HIF1A\nsecond |  | BAP1,1.0\nempty | na | G6PD\n"


def said(cohort, text):
    return any(text in note for note in cohort.notes)


def test_each_patient_gets_their_best_tumour(load):
    cohort = load(BARCODES, TCGA, transform="none")
    assert cohort.patients == ("TCGA-AA-0001", "TCGA-AA-0002")
    assert (cohort.expression.tolist(), cohort.outcome.time.tolist()) == ([[1], [4]], [10, 20])
    assert said(cohort, "1 sample of normal tissue: 'TCGA-AA-0001-11A'")
    assert said(cohort, "1 sample without clinical data: 'TCGA-AA-0003-01A'")
    assert said(cohort, "1 patient without a tumour sample: 'TCGA-AA-0004'")


@pytest.mark.parametrize(
    ("rule", "values"), [("first", [1, 4, 5]), ("mean", [2, 4, 5]), ("drop", [4, 5])]
)
def test_two_tumours_of_one_patient_need_a_rule(load, rule, values):
    files = BARCODES.replace("0001-06A", "0001-01B"), TCGA.replace("0004", "0003")
    with pytest.raises(InputError, match=r"0001-01B.*`repeated_samples`"):
        load(*files)
    assert load(*files, repeated_samples=rule, transform="none").expression[:, 0].tolist() == values


def test_a_table_of_samples_links_them_to_patients(load, write, clean):
    samples = "PATIENT_ID,SAMPLE_ID,SAMPLE_TYPE\nP1,b,Primary\nP2,a,Primary\nP2,c,Normal\n"
    files = [write(clean.clinical, "patients.csv"), write(samples, "samples.csv")]
    cohort = load("gene,a,b,c\nVHL,1,2,3\n", files, transform="none")
    assert (cohort.patients, cohort.expression.tolist()) == (("P1", "P2"), [[2], [1]])


def test_ids_that_fit_two_columns_need_a_choice(load):
    files = "gene,1,2\nVHL,5,6\n", "patient,sample,time,event\n1,2,10,1\n2,1,20,0\n"
    with pytest.raises(InputError, match="for different patients"):
        load(*files)
    assert load(*files, columns={"id": "sample"}).outcome.time.tolist() == [20, 10]


def test_ids_match_after_a_spreadsheet_or_r_has_changed_them(load):
    cohort = load("gene,7,P.1\nVHL,1.5,2.5\n", "id,time,event\nP-1,5,1\n007,6,0\n")
    assert (cohort.patients, cohort.expression.tolist()) == (("007", "P-1"), [[1.5], [2.5]])


def test_files_are_never_joined_by_position(load, clean):
    with pytest.raises(InputError, match=r"No sample of .*'P1'.*'Q1'"):
        load(clinical=clean.clinical.replace("P", "Q"))


def test_the_outcome_is_neither_a_gene_nor_a_covariate(load, write):
    both = write("id,OS.time,OS,PFI.time,bmi,VHL\nP1,5,1,2,20,1.5\nP2,6,0,3,25,2.5\n")
    assert load(both, both, covariates=["bmi"]).genes == ("VHL",)
    with pytest.raises(InputError, match="is the outcome"):
        load(both, both, covariates=["os.time"])


def test_the_papers_preparation(load):
    cohort = load(min_gene_quartile=33, transform="upper_quartile")
    assert cohort.genes == ("MTOR", "TP53", "VHL")  # BAP1's 75th percentile is 32.5
    counts = [7, 66, 200]
    quartile = statistics.quantiles(counts, n=4, method="inclusive")[2]
    np.testing.assert_allclose(cohort.expression[1], np.log10((np.array(counts) + 1) / quartile))
    assert not cohort.expression.flags.writeable


def test_counts_are_never_left_unlogged_in_silence(load):
    assert load().preparation.transform == "upper_quartile"
    assert said(load(), "look unlogged; took log10")
    assert said(load(transform="none"), "Warning: values run from 0 to 1,500 and look unlogged")
    logged = "gene,P1,P2\nVHL,1.5,-2.5\n"
    assert load(logged).expression.tolist() == [[1.5], [-2.5]]
    with pytest.raises(InputError, match="negative values"):
        load(logged, transform="log2")


def test_unlog_recovers_counts(load):
    cohort = load("gene,P1,P2\nVHL,3,10\n", unlog=True, transform="none")
    assert cohort.expression.tolist() == [[7], [1023]]
    with pytest.raises(InputError, match="not log2"):
        load(unlog=True)


def test_every_dropped_patient_and_gene_is_accounted_for(load):
    expression = "gene,A,B,C,D,E,F\nVHL,1,2,3,4,5,6\nFLAT,1,1,2,2,2,2\nGAP,1,NA,3,4,5,6\n"
    clinical = "id,time,event,stage,plate\nA,5,1,I,x\nB,6,0,I,x\nC,7,1,I,y\nD,8,1,,x\nE,0,1,I,x\n"
    cohort = load(expression, clinical + "F,9,,I,x\n", min_plate_size=2, require=["stage"])
    assert (cohort.patients, cohort.genes) == (("A", "B"), ("VHL",))
    for reason in (
        "plates with fewer than 2: 'C'",
        "without a value of stage: 'D'",
        "which has no logarithm: 'E'",
        "without a time or an event: 'F'",
        "missing values: 'GAP'",
        "one value for all patients: 'FLAT'",
    ):
        assert said(cohort, reason)


def test_a_plate_filter_without_plates_is_refused(load):
    with pytest.raises(InputError, match="Found no plate"):
        load(min_plate_size=10)


def test_gene_sets_from_gmt_and_from_a_table(write):
    assert read_gene_sets(write(GMT))["second"] == ["BAP1"]
    table = write("gene,pathway\nVHL,a\nBAP1,b\nMTOR,a\nVHL,a\n")
    assert read_gene_sets(table) == {"a": ["VHL", "MTOR"], "b": ["BAP1"]}
    with pytest.raises(InputError, match="line 4: a second set is called 'first'"):
        read_gene_sets(write(GMT + "first | na | TP53\n"))


def test_gene_sets_are_chosen_located_and_their_coverage_told(load, write):
    path = write(GMT)
    with pytest.raises(InputError, match=r"no gene of 'empty'.*drop_empty_gene_sets"):
        load(gene_sets=path)
    assert list(load(gene_sets=path, drop_empty_gene_sets=True).gene_sets) == ["first", "second"]
    cohort = load(gene_sets=path, use_gene_sets=["first"])
    assert [cohort.genes[i] for i in cohort.gene_sets["first"]] == ["MTOR", "VHL"]
    assert said(cohort, "'first': 2 of its 3 genes")
    with pytest.raises(InputError, match="Did you mean 'second'"):
        load(gene_sets=path, use_gene_sets=["secnd"])


def new_patients(write, training, expression, clinical=None, **more):
    return read_new_patients(
        write(expression, "new.csv"),
        clinical and write(clinical, "new_clinical.csv"),
        genes=training.genes,
        preparation=training.preparation,
        **more,
    )


def test_a_new_patient_is_prepared_as_in_training_whatever_else_is_in_the_file(load, write):
    training = load(min_gene_quartile=33)
    alone = new_patients(write, training, "name,VHL,EXTRA,tp53,MTOR\nN1,200,99999,66,7\n")
    assert alone.patients == ("N1",)
    np.testing.assert_array_equal(alone.expression[0], training.expression[1])
    among = "name,N0,N1\nMTOR,5,7\nTP53,5,66\nVHL,5,200\n"
    together = new_patients(write, training, among, "id,age\nN1,40\nN0,\n", variables=["age"])
    np.testing.assert_array_equal(together.expression, alone.expression)
    assert together.clinical["age"].tolist() == [14610]


def test_new_patients_need_every_gene_and_the_same_scale(load, write):
    training = load(min_gene_quartile=33)
    with pytest.raises(InputError, match="lacks 1 of the model's 3 genes: 'TP53'"):
        new_patients(write, training, "gene,N1\nVHL,1\nMTOR,2\n")
    with pytest.raises(InputError, match="no value of 'TP53' for 'N1'"):
        new_patients(write, training, "gene,N1\nVHL,1\nMTOR,2\nTP53,NA\n")
    assert said(new_patients(write, training, "gene,N1\nVHL,8\nMTOR,3\nTP53,6\n"), "same scale")


@pytest.fixture
def entries(tmp_path, monkeypatch):
    monkeypatch.setenv("SIMSTUDY_CACHE", str(tmp_path / "cache"))
    return lambda: sorted((tmp_path / "cache" / "cohorts").glob("*"))


def test_the_cache_returns_the_same_cohort(load, write, clean, content, entries):
    clinical = clean.clinical.replace("II,70", ",")
    cohort = load(clinical=clinical, gene_sets=write(GMT), drop_empty_gene_sets=True)
    (entry,) = entries()
    kept = cache.fetch(entry)
    assert content(kept) == content(cohort)
    assert (kept.notes, kept.preparation) == (cohort.notes, cohort.preparation)


def test_the_cache_is_keyed_by_content_and_settings(load, clean, entries):
    load()
    load()
    assert len(entries()) == 1
    assert load(clinical=clean.clinical.replace("1191", "1192")).outcome.time[0] == 1192
    assert load(transform="none").expression.max() == 1500
    assert len(entries()) == 3


def test_a_damaged_entry_is_replaced(load, content, entries):
    expected = content(load())
    (entry,) = entries()
    entry.write_bytes(entry.read_bytes()[:-30])
    assert content(load()) == expected
    assert cache.fetch(entry) is not None


def test_writers_that_race_leave_one_whole_entry(load, content, entries):
    cohort = load()
    (entry,) = entries()

    def store_and_fetch(_):
        cache.store(entry, cohort)
        return content(cache.fetch(entry))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(store_and_fetch, range(8))) == [content(cohort)] * 8
    assert entries() == [entry]


@pytest.mark.parametrize("setting", ["off", "file"])
def test_the_cache_is_optional(load, write, monkeypatch, tmp_path, setting):
    monkeypatch.chdir(write("not a folder", "file").parent)
    monkeypatch.setenv("SIMSTUDY_CACHE", setting)
    assert len(load().patients) == 4
    assert not list(tmp_path.rglob("*.npz"))


def test_the_bundled_cohort():
    cohort = load_dataset("breast_cancer")
    assert (cohort.expression.shape, cohort.outcome.event.sum()) == ((198, 76), 51)
    assert cohort.covariates == ("age", "size", "er")


def test_a_cohort_from_survset():
    pytest.importorskip("SurvSet")
    cohort = load_dataset("DBCD")
    assert (cohort.expression.shape, cohort.outcome.event.sum()) == ((295, 4919), 79)


def test_without_survset_the_refusal_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "SurvSet", None)
    with pytest.raises(InputError, match=r"pip install SurvSet"):
        require_dataset("chop")
