"""The layouts and codings of clinical files, with invented values."""

import numpy as np
import pytest

from simstudy import InputError
from simstudy.survival import read_clinical

A, B = "TCGA-AA-0001", "TCGA-AA-0002"
# In each, A is a man of 60 with stage III who died after 487 days, and B a living woman.
LAYOUTS = {
    "cBioPortal": (
        "#Patient Identifier | Sex | Stage | Diagnosis Age | Status | Overall Survival (Months)\n"
        "#STRING | STRING | STRING | NUMBER | STRING | NUMBER\n"
        "PATIENT_ID | SEX | AJCC_PATHOLOGIC_TUMOR_STAGE | AGE | OS_STATUS | OS_MONTHS\n"
        f"{A} | Male | STAGE IIIA | 60 | 1:DECEASED | 16\n"
        f"{B} | Female | [Not Available] | 40 | 0:LIVING | 32\n"
    ),
    "Xena": (
        "sampleID | OS | OS.time | OS.unit | RFS.time | gender | pathologic_stage | days_to_birth\n"
        f"{A}-11 | 1 | 487 | days | 3 | MALE | Stage III | -21915\n"
        f"{A}-01 | 1 | 487 | days | 3 | MALE | Stage III | -21915\n"
        f"{B}-01 | 0 | 974 | days | 4 | FEMALE |  | -14610\n"
    ),
    "GDC 2019": (
        "case_id | submitter_id | submitter_id | gender | vital_status | days_to_death | "
        "days_to_last_follow_up | tumor_stage | age_at_diagnosis\n"
        f"u1 | {A} | {A}_treatment | male | Dead | 487 | 100 | stage iii | 21915\n"
        f"u1 | {A} | {A}_treatment2 | male | Dead | 487 | 100 | stage iii | 21915\n"
        f"u2 | {B} | {B}_treatment | female | Alive | -- | 974 | not reported | 14610\n"
    ),
    "GDC with several diagnoses": (
        "cases.submitter_id | demographic.gender | demographic.vital_status | "
        "demographic.days_to_death | diagnoses.days_to_last_follow_up | "
        "diagnoses.ajcc_pathologic_stage | demographic.age_at_index | "
        "diagnoses.diagnosis_is_primary_disease\n"
        f"{A} | male | Dead | 487 | '-- | Stage I | 60 | FALSE\n"
        f"{A} | male | Dead | 487 | 487 | Stage IIIB | 60 | TRUE\n"
        f"{B} | female | Alive | '-- | 974 | '-- | 40 | TRUE\n"
    ),
    "Firehose": (
        "V1 | V2 | V3\npatient.age_at_initial_pathologic_diagnosis | 60 | 40\n"
        f"patient.bcr_patient_barcode | {A.lower()} | {B.lower()}\n"
        "patient.days_to_death | NA | NA\npatient.days_to_last_followup | 10 | 20\n"
        "patient.follow_ups.follow_up.days_to_death | 487 | NA\n"
        "patient.follow_ups.follow_up-2.days_to_last_followup | NA | 974\n"
        "patient.follow_ups.follow_up.vital_status | dead | NA\n"
        "patient.gender | male | female\npatient.vital_status | alive | alive\n"
        "patient.stage_event.pathologic_stage | stage iii | NA\n"
    ),
    "GEO": (
        f'!Series_title | "Kidney"\n!Sample_geo_accession | "{A}" | "{B}"\n'
        '!Sample_characteristics_ch1 | "stage: 3" | "Sex: F"\n'
        '!Sample_characteristics_ch1 | "Sex: M" | ""\n'
        '!Sample_characteristics_ch1 | "age: 60 years" | "age: 40 years"\n'
        '!Sample_characteristics_ch1 | "survival time: 16 months" | "survival time: 32 months"\n'
        '!Sample_characteristics_ch1 | "death: yes" | "death: no"\n'
    ),
    "units under the header": (
        f"ID,Time,Event,Stage,Age,Sex\n,months,,,months,\n{A},16,TRUE,iii,720,m\n"
        f"{B},32,FALSE,X,480,f\n"
    ),
}


def two_patients(write, events=("1", "0"), header="time,event", **settings):
    return read_clinical(write(f"id,{header}\nA,6,{events[0]}\nB,12,{events[1]}\n"), **settings)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(write, layout):
    assert read_clinical(write(LAYOUTS[layout])).fillna("?").to_dict("index") == {
        A: {"time": 487, "event": 1, "stage": "III", "age": 21915, "gender": "male"},
        B: {"time": 974, "event": 0, "stage": "?", "age": 14610, "gender": "female"},
    }


def test_several_files_are_joined_by_patient(write):
    survival = write(f"sample,OS,OS.time\n{A}-01A,1,5\n{B}-01A,0,6\n", "survival.csv")
    phenotype = write(f"submitter_id,stage\n{B},II\n{A},I\n", "phenotype.csv")
    frame = read_clinical([survival, phenotype])
    assert frame.loc[A].tolist() == [5, 1, "I"]


@pytest.mark.parametrize(
    "events",
    [("1.0", "0.0"), ("Dead", "alive"), ("TRUE", "False"), ("1:Recurred", "0:Free"), ("y", "N")],
)
def test_codings_of_events(write, events):
    assert two_patients(write, events)["event"].tolist() == [1, 0]


@pytest.mark.parametrize("events", [("2", "1"), ("1", "2"), ("relapse", "0")])
def test_other_codings_need_event_values(write, events):
    with pytest.raises(InputError, match="event_values"):
        two_patients(write, events)
    assert two_patients(write, events, event_values=[events[0]])["event"].tolist() == [1, 0]


def test_event_values_that_never_occur_are_a_mistake(write):
    with pytest.raises(InputError, match="holds '0', '1'"):
        two_patients(write, event_values=["dead"])


def test_a_column_called_censored_is_not_taken_at_face_value(write):
    asked = {"header": "time,censored", "columns": {"event": "censored"}}
    with pytest.raises(InputError, match="event_values"):
        two_patients(write, **asked)
    assert two_patients(write, event_values=[0], **asked)["event"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("name", "unit", "days"),
    [
        ("time", None, 6),
        ("time", "years", 2191.5),
        ("Time (weeks)", None, 42),
        ("survival_months", None, 182.625),
    ],
)
def test_units_of_time(write, name, unit, days):
    assert two_patients(write, header=f"{name},event", time_unit=unit)["time"]["A"] == days


def test_rival_outcomes_must_agree(write):
    path = write("id,time,OS.time,event\nA,6,60,1\nB,12,12,0\n")
    with pytest.raises(InputError, match="could both be the outcome"):
        read_clinical(path)
    assert read_clinical(path, columns={"time": "OS.time"})["time"]["A"] == 60


@pytest.mark.parametrize("half", [{"time": "PFS_MONTHS"}, {"event": "PFS_STATUS"}])
def test_endpoints_are_never_mixed(load, half):
    text = "id,OS_MONTHS,OS_STATUS,PFS_MONTHS,PFS_STATUS\nP1,6,0,3,1\nP2,9,1,2,1\n"
    with pytest.raises(InputError, match=r"columns: \{time"):
        load(clinical=text, columns=half)
    both = load(clinical=text, columns={"time": "PFS_MONTHS", "event": "PFS_STATUS"})
    assert both.outcome.event.all()


def test_death_without_a_day_and_a_day_without_death_are_unknown(write):
    text = "id,vital_status,days_to_death,days_to_last_follow_up\nA,Dead,,5\nB,Alive,7,6\nC,Dead,8,"
    np.testing.assert_array_equal(read_clinical(write(text))["time"], [np.nan, np.nan, 8])


def test_rows_that_disagree_are_refused(write):
    with pytest.raises(InputError, match=r"line 4.*'7' here but '5' on line 2"):
        read_clinical(write("id,time,event\nA,5,1\nB,6,0\na,7,1\n"))


def test_an_unreadable_stage_matters_only_when_it_is_used(write):
    path = write("id,stage\nA,T2\nB,Stage IA\n")
    assert "stage" not in read_clinical(path)
    with pytest.raises(InputError, match=r"line 2.*categorical: \[stage\]"):
        read_clinical(path, covariates=["Stage"])
    assert read_clinical(path, categorical=["stage"])["stage"].tolist() == ["t2", "I"]


@pytest.mark.parametrize(("ages", "message"), [((700, 800), "age_unit"), ((60, 999), "nobody")])
def test_doubtful_ages_are_refused(write, ages, message):
    path = write(f"id,age\nA,{ages[0]}\nB,{ages[0]}\nC,{ages[1]}\n")
    with pytest.raises(InputError, match=message):
        read_clinical(path, covariates=["age"])


def test_other_variables_are_numbers_or_categories(write):
    path = write("id,bmi,er,batch,grade,plate\nA,20.5,Positive,1,1,0864\nB,NA,positive,2,2,864\n")
    frame = read_clinical(path, covariates=["BMI", "er", "batch", "grade"], categorical=["grade"])
    assert frame.loc["A"].tolist() == ["0864", 20.5, "positive", "1", "1"]
    assert frame.loc["B"].dropna().tolist() == ["0864", "positive", "2", "2"]


def test_one_word_among_numbers_does_not_make_categories(write):
    with pytest.raises(InputError, match="line 4, 'bmi': 'obese'"):
        read_clinical(write("id,bmi\nA,20\nB,21\nC,obese\n"), covariates=["bmi"])


def test_an_unknown_variable_lists_the_columns(write):
    with pytest.raises(InputError, match="Did you mean 'smoker'"):
        read_clinical(write("id,smoker\nA,y\nB,n\n"), covariates=["smoking"])
