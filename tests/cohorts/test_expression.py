"""The layouts of expression files, with invented values."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from simstudy import InputError
from simstudy.survival import read_expression

A, B = "TCGA-AA-0001-01A", "TCGA-AA-0002-01A"
LAYOUTS = {
    "Xena": f"sample | {A} | {B}\nVHL | 1 | 2\nBAP1 | 3 | 4\n",
    "cBioPortal": f"Hugo_Symbol | Entrez_Gene_Id | {A} | {B}\nVHL | 7 | 1 | 2\nBAP1 | 8 | 3 | 4\n",
    "Firehose": (
        f"Hybridization REF | {A} | {A} | {B} | {B}\n"
        "gene_id | raw_count | scaled_estimate | raw_count | scaled_estimate\n"
        "VHL|7 | 1 | 0.1 | 2 | 0.2\nBAP1|8 | 3 | 0.3 | 4 | 0.4\n"
    ),
    "GEO": (
        f'!Series_title | "A 5" tumour"\n\n!Sample_geo_accession | "{A}" | "{B}"\n'
        f'!series_matrix_table_begin\n"ID_REF" | "{A}" | "{B}"\n"VHL" | 1 | 2\n"BAP1" | 3 | 4\n'
        "!series_matrix_table_end\n"
    ),
    "GCT 1.2": f"#1.2\n2 | 2\nName | Description | {A} | {B}\nVHL | na | 1 | 2\nBAP1 | 9 | 3 | 4\n",
    "GCT 1.3": (
        f"#1.3\n2 | 2 | 1 | 1\nid | size | {A} | {B}\ndose | na | 10 | 20\n"
        "VHL | 5 | 1 | 2\nBAP1 | 6 | 3 | 4\n"
    ),
    "featureCounts": (
        f"# Program\nGeneid | Chr | Start | End | Strand | Length | {A} | {B}\n"
        "VHL | 3 | 1 | 9 | + | 8 | 1 | 2\nBAP1 | 3 | 1 | 9 | - | 8 | 3 | 4\n"
    ),
    "groups above": f",tumour,tumour\ngene,{A},{B}\nVHL,1,2\nBAP1,3,4\n",
    "patients in rows": f"id,group,VHL,BAP1\n{A},x,1,3\n{B},y,2,4\n",
}


def star(first, second):
    return (
        "# gene-model: GENCODE v36\ngene_id | gene_name | gene_type | unstranded | tpm_unstranded\n"
        "N_unmapped |  |  | 999 | \n"
        f"ENSG00000000001.5 | VHL | coding | {first} | 0.5\n"
        f"ENSG00000000002.1 | BAP1 | coding | {second} | 0.25\n"
    )


def htseq(first, second):
    return f"ENSG00000000001.5\t{first}\nENSG00000000002.1\t{second}\n__no_feature\t999\n"


def sheet(*rows):
    return "File ID | File Name | Case ID | Sample ID | Sample Type\n" + "\n".join(rows)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(write, layout):
    frame = read_expression(write(LAYOUTS[layout]))
    assert frame.to_dict() == {"VHL": {A: 1, B: 2}, "BAP1": {A: 3, B: 4}}


def test_values_chooses_the_quantity(write):
    assert read_expression(write(star(1, 3)), values="tpm_unstranded")["VHL"].item() == 0.5
    firehose = write(LAYOUTS["Firehose"])
    assert read_expression(firehose, values="scaled_estimate")["BAP1"].tolist() == [0.3, 0.4]
    with pytest.raises(InputError, match="Did you mean 'raw_count'"):
        read_expression(firehose, values="raw")


def test_a_gct_file_that_was_cut_short_is_refused(write):
    with pytest.raises(InputError, match="declares 3 rows"):
        read_expression(write(LAYOUTS["GCT 1.2"].replace("2 | 2", "3 | 2", 1)))


def test_star_download_with_its_sheet_in_the_folder(write):
    write(star(2, 4), "cart/u1/x.tsv")
    write(star(1, 3), "cart/u2/y.tsv")
    write("id\n", "cart/MANIFEST.txt")
    rows = f"u1 | x.tsv | c | {B} | Primary Tumor", f"u2 | y.tsv | c | {A} | Primary Tumor"
    folder = write(sheet(*rows), "cart/gdc_sample_sheet.2024-01-01.tsv").parent
    assert read_expression(folder).to_dict() == {"VHL": {A: 1, B: 2}, "BAP1": {A: 3, B: 4}}
    write(star(2, 4).replace("00002.1", "00003.1"), "cart/u1/x.tsv")
    with pytest.raises(InputError, match=r"x\.tsv does not have the header and genes of y\.tsv"):
        read_expression(folder)
    (folder / "u1" / "x.tsv").unlink()
    with pytest.raises(InputError, match=r"lacks 1 file .*'x\.tsv'"):
        read_expression(folder)


def test_htseq_download_takes_plates_from_the_metadata_and_symbols_from_a_map(write, load):
    files = {"x.gz": f"{A}-01R-0864-07", "y.gz": f"{B}-01R-A37O-07"}
    write(gzip.compress(htseq(1, 3).encode()), "cart/u1/x.gz")
    folder = write(htseq(2, 4), "cart/u2/y").parent.parent
    metadata = [
        {"file_name": file, "associated_entities": [{"entity_submitter_id": barcode}]}
        for file, barcode in files.items()
    ]
    cohort = load(
        folder,
        "patient,time,event\nTCGA-AA-0002,5,1\nTCGA-AA-0001,6,0\n",
        sample_sheet=write(json.dumps(metadata), "metadata.json"),
        gene_map=write("id | gene | chrom\nENSG00000000001.9 | VHL | chr3\n", "probeMap"),
        transform="none",
    )
    assert cohort.genes == ("ENSG00000000002", "VHL")
    assert cohort.expression.tolist() == [[3, 1], [4, 2]]
    assert cohort.clinical["plate"].tolist() == ["0864", "A37O"]


def test_a_sheet_gives_patient_and_tissue_where_there_are_no_barcodes(write, load):
    for name, counts in {"a": (1, 3), "b": (2, 4), "c": (8, 9)}.items():
        folder = write(star(*counts), f"cart/{name}").parent
    rows = "1 | a | P1 | S1 | Primary Tumor", "2 | b | P2, P2 | S2 | Primary Tumor"
    listed = write(sheet(*rows, "3 | c | P1 | S3 | Solid Tissue Normal"))
    cohort = load(folder, sample_sheet=listed, transform="none")
    assert (cohort.patients, cohort.expression.tolist()) == (("P1", "P2"), [[3, 1], [4, 2]])


def test_anndata_holds_expression_and_clinical_variables(tmp_path, load):
    anndata = pytest.importorskip("anndata")
    from scipy.sparse import csr_matrix

    samples = pd.DataFrame({"time": [5.5, 6], "event": [True, False]}, ["P2", "P1"])
    genes = pd.DataFrame({"gene_name": ["VHL", "BAP1"]}, ["ENSG00000000001", "ENSG00000000002"])
    data = anndata.AnnData(csr_matrix([[2.0, 4], [1, 3]]), samples, genes)
    data.layers["counts"] = np.array([[20, 40], [10, 30]])
    data.write_h5ad(path := tmp_path / "cohort.h5ad")
    cohort = load(path, path, transform="none")
    assert (cohort.genes, cohort.expression.tolist()) == (("BAP1", "VHL"), [[3, 1], [4, 2]])
    assert cohort.outcome.time.tolist() == [6, 5.5]
    assert cohort.outcome.event.tolist() == [False, True]
    assert read_expression(path, values="counts")["VHL"].tolist() == [20, 10]


def test_orientation_is_never_guessed_from_the_shape(write):
    path = write("name,1,2\n1,5,6\n2,7,8\n3,9,9\n")
    with pytest.raises(InputError, match="`genes_in`"):
        read_expression(path, patients=["1", "2"])
    assert read_expression(path, genes_in="columns").shape == (3, 2)
    assert read_expression(path, patients=["3"]).shape == (3, 2)


def test_a_shared_symbol_keeps_its_ids_apart(write):
    path = write("gene,A,B\nVHL|1,1,2\nVHL|2,3,4\n?|3,5,6\nBAP1|4,7,8\n")
    assert list(read_expression(path)) == ["VHL|1", "VHL|2", "3", "BAP1"]
    assert read_expression(path, repeated_genes="sum")["VHL"].tolist() == [4, 6]


@pytest.mark.parametrize(("rule", "merged"), [("highest", [3, 4]), ("mean", [2, 4.5])])
def test_a_repeated_gene_needs_a_rule(write, rule, merged):
    path = write("gene,A,B\nVHL,1,5\nBAP1,7,8\nVHL,3,4\n")
    with pytest.raises(InputError, match=r"'VHL'.*`repeated_genes`"):
        read_expression(path)
    frame = read_expression(path, repeated_genes=rule)
    assert frame.to_dict("list") == {"BAP1": [7, 8], "VHL": merged}


def test_gene_names_that_became_dates_are_pointed_out(write):
    notes = read_expression(write("gene,A,B\n2-Sep,1,5\nBAP1,7,8\n")).attrs["notes"]
    assert "into dates: '2-Sep'" in notes[-1]


def test_a_mistyped_setting_is_refused(write):
    with pytest.raises(InputError, match="Did you mean 'rows'"):
        read_expression(write(LAYOUTS["Xena"]), genes_in="row")
