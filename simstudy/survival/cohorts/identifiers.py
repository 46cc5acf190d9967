"""Patient and sample ids: when two spellings are one id, and what a TCGA barcode says."""

from __future__ import annotations

import re
from dataclasses import dataclass

# R writes the hyphens as points, and Firehose writes lower case.
_BARCODE = re.compile(
    r"TCGA[-._](\w\w)[-._](\w{4})(?:[-._](\d\d)[A-Z]?(?:[-._]\d\d[A-Z]?(?:[-._](\w{4})[-._]\d\d)?)?)?"
    r"(?:\.\d+)?",  # what R and pandas append to a repeated column name
    re.IGNORECASE,
)
_PRIMARY_CODES = (1, 3, 9)
_FIRST_NORMAL_CODE = 10

PRIMARY, OTHER_TUMOUR, NORMAL = range(3)


@dataclass(frozen=True)
class Sample:
    """What an id reveals. An id that is no barcode is its own patient, with a primary tumour."""

    patient: str
    tissue: int = PRIMARY
    plate: str | None = None


def parse_sample(name: str) -> Sample:
    """Split a TCGA barcode such as TCGA-A3-3306-01A-01R-0864-07."""
    found = _BARCODE.fullmatch(name)
    if found is None:
        return Sample(re.sub(r"^(\d+)\.0$", r"\1", name))
    site, participant, code, plate = found.groups()
    kind = int(code or 1)
    tumour = PRIMARY if kind in _PRIMARY_CODES else OTHER_TUMOUR
    tissue = NORMAL if kind >= _FIRST_NORMAL_CODE else tumour
    return Sample(f"TCGA-{site}-{participant}".upper(), tissue, plate and plate.upper())


def tissue_named(sample_type: str) -> int:
    """The tissue that a "Sample Type" cell describes."""
    if re.search(r"normal|non-?tumou?r", sample_type, re.IGNORECASE):
        return NORMAL
    later = re.search("metasta|recurr|additional", sample_type, re.IGNORECASE)
    return OTHER_TUMOUR if later else PRIMARY


def patient_key(name: str) -> str:
    """What is compared to join files: the patient, less what other programs change in an id.

    That is letter case, the hyphens that R makes points, and the zeros that lead a number.
    """
    patient = parse_sample(name).patient.upper()
    return (patient.lstrip("0") or "0") if patient.isdecimal() else re.sub(r"[. ]", "-", patient)


def is_barcode(name: str) -> bool:
    """Whether `name` is a TCGA barcode."""
    return _BARCODE.fullmatch(name) is not None
