import io
import re
import tomllib

import openpyxl
import pytest

from pipelines.errors import Refusal
from pipelines.jobs.fields import validated
from pipelines.jobs.laboratory import Laboratory
from pipelines.jobs.loading import Inputs, load_document, load_job
from pipelines.jobs.mistakes import JobError
from pipelines.jobs.readings_table import parse_rows
from pipelines.jobs.templates import job_files, laboratory_file
from pipelines.jobs.values import degrees
from pipelines.language import speaking
from pipelines.procedures.catalog import PROCEDURES, procedure_named
from pipelines.procedures.line_pair_job import Bundle
from pipelines.procedures.sensor_job import Point
from pipelines.procedures.thickness_job import Block


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def bundles(folder, content):
    (folder / "读数.csv").write_bytes(content)
    job = load_document({"procedure": "line-pair", "bundles": "读数.csv"}, Inputs(folder), "job.toml").job
    return [(bundle.nominal, bundle.width) for bundle in job.bundles]


@pytest.mark.parametrize(
    "content",
    [
        b"nominal,width1,width2\n1.0,2.511,2.51\n5,0.515,\nTotal,3.026,2.51\n",
        "线对卡原始记录\r\n\r\n序号,标称值（LP/mm）,宽度1,宽度2,备注\r\n1,1.0,2.511,2.510,好\r\n2,5.0,0.515,/\r\n校准员：\r\n".encode(
            "gbk"
        ),
        "线对密度\t第一次读数\t第二次读数\n１．０\t２．５１１\t２．５１\n５\t０．５１５\n".encode("utf-16"),
        b"Nominal;Width 1;Width 2;Mean\n1,0;2,511;2,510;2,5105\n5,0;0,515;;0,515\n",
        "nominal,H1/µm,H2 (um)\n1,2511,2510\n5,515\n".encode("utf-8-sig"),
        b"nominal,width,width\nLP/mm,um,mm\n1,2511,2.51\n5,0.515 mm\n",
        workbook(
            [["cover"]],
            [["表 A.1"], ["线对密度", "线对束的宽度测量值（mm）"], ["(LP/mm)", 1, 2], [1, 2.511, "2.510"], [5, 0.515]],
        ),
        workbook([["线对密度", "宽度"], [None, 1, 2], [1, 2.511, 2.51], [], [5, 0.515]]),
    ],
    ids=["plain", "gbk", "utf-16", "semicolons", "units", "unit row", "table A.1", "merged"],
)
def test_tables_as_people_save_them(tmp_path, content):
    assert bundles(tmp_path, content) == [(1, [2.511, 2.51]), (5, [0.515])]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"title\nnominal,width1,width2\n1,2.511,2.5l0\n", r"cell C3 \(width2\): expected a number"),
        (b"nominal,width\n1,-2.5\n", r"cell B2 .* above 0"),
        (b"nominal,width\n,2.5\n", r"cell A2 .* required"),
        (b"nominal,width (inch)\n1,0.1\n", r"cell B2 .* in mm"),
        (b"nominal,H0,H1\n1,2.5,2.511\n", r"cell B1: the column 'H0' is not known"),
        (b"nominal,width1,width2,\n1,2.511,2.510,2.5105\n", r"cell D2"),
        (b"nominal,width\n1,2,511\n", r"cell C2"),
        (b"width\n2.5\n", r"row 1: there is no column nominal"),
        (b"1,2.5\n", r"found no heading"),
        ("单位：μm\nnominal,width\n1,2511\n".encode(), r"row 1: the unit"),
        (workbook(*[[["nominal", "width"], [1, 2.5]]] * 2), r"several sheets"),
        (b"nominal,width\n" + b"1,2.5\n" * 501, r"over 500 rows"),
    ],
    ids=range(12),
)
def test_a_mistake_names_the_file_and_cell(tmp_path, content, words):
    with pytest.raises(JobError, match=f"读数.csv.*{words}") as caught:
        bundles(tmp_path, content)
    assert caught.value.mistakes[0].field[0] == "bundles"


def test_a_merged_heading_does_not_swallow_a_column_with_no_heading():
    with pytest.raises(JobError, match="cell C2"):
        parse_rows(b"nominal,width\n1,2.511,16\n", "pasted", Bundle)


def test_blank_and_numbered_headings_belong_to_no_other_field():
    text = "标称值,中心1,中心2,第1点,第2点\nmm,-,-,-,-\n1,2,3,4,5\n"
    assert parse_rows(text.encode(), "pasted", Block).rows == [
        {"nominal": "1.0 mm", "centre": [2, 3], "points": [4, 5]}
    ]


def test_cycles_merged_over_their_strokes():
    text = "位移/mm,第一循环,,第二循环,,第三循环,\n,正行程,反行程,正行程,反行程,正行程,反行程\n0,1,2,3,4,5,6\n"
    assert parse_rows(text.encode(), "pasted", Point).rows == [
        {"position": "0.0 mm", "up": [1, 3, 5], "down": [2, 4, 6]}
    ]


@pytest.mark.parametrize(
    "text", ["45°26.3′", "45° 26.3'", "４５°２６．３′", "45度26.3分", "45°26′18″", "45º26’18”", "45.4383333"]
)
def test_angles(text):
    assert degrees(text) == pytest.approx(45 + 26.3 / 60)


@pytest.mark.parametrize("text", ["45°61′", "45.5°10′", "45°26", "45 26", "", True, float("nan")])
def test_doubtful_angles(text):
    with pytest.raises(ValueError, match="expected"):
        degrees(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "gbk", "utf-16"])
def test_jobs_from_notepad(tmp_path, encoding):
    text = 'procedure = "thickness"\r\n[customer]\r\nname = "示例委托单位"\r\n[item]\r\nserial = 42\r\n'
    (file := tmp_path / "job.toml").write_bytes(text.encode(encoding))
    job = load_job(file).job
    assert (job.customer.name, job.item.serial) == ("示例委托单位", "42")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("[customer]\nadress = 'x'", "customer.adress: unknown key; did you mean address"),
        ("[customer]\nlines = 3", "customer.lines: this key belongs at the top"),
        ("[certificate]\ndate = '03/02/2026'", "certificate.date: expected a date"),
        ("[[bundles]]\nnominal = 1\nwidth = [2.5, nan]", r"bundles\[1\].width\[2\]"),
        ("lines = true", "lines: expected a number"),
        ("series = “Q1.25”", "line 2: .* full-width"),
        ("format = 2", "format: .* update gaugelens"),
        ("laboratory = 'absent.toml'", "laboratory: .*absent.toml: no such file"),
        ('[item]\nname = "a\\u0007"', "item.name: .* control characters"),
    ],
)
def test_a_mistake_names_the_file_and_field(tmp_path, line, words):
    (file := tmp_path / "job.toml").write_text(f'procedure = "line-pair"\n{line}\n', encoding="utf-8")
    with pytest.raises(JobError, match=f"job.toml: {words}"):
        load_job(file)


def test_a_confined_job_opens_nothing_outside_its_folder(tmp_path):
    (inner := tmp_path / "inner").mkdir()
    (tmp_path / "a.csv").write_text("nominal,width\n1,2.5\n", encoding="utf-8")
    with pytest.raises(Refusal, match="outside the working folder"):
        load_document({"procedure": "line-pair", "bundles": "../a.csv"}, Inputs(inner, confine=inner))


def enabled(text):
    return tomllib.loads(re.sub(r"(?m)^(?:# )+(?=\[|\w+ = )", "", text))


@pytest.mark.parametrize("language", ["en", "zh"])
@pytest.mark.parametrize("name", PROCEDURES)
def test_a_new_job_loads_blank_and_with_every_example_enabled(tmp_path, name, language):
    with speaking(language):
        files = job_files(procedure_named(name), "job", "laboratory.toml") | {
            "laboratory.toml": laboratory_file().encode()
        }
    for file, content in files.items():
        (tmp_path / file).write_bytes(content)
    blank = load_job(tmp_path / "job.toml")
    assert blank.job.certificate.language == language
    document = enabled(files["job.toml"].decode())
    document.get("sensor", {}).update(type="vibrating-wire")
    assert load_document(document, Inputs(tmp_path)).job.uncertainty.digits == 1


def test_the_new_laboratory_files_examples_are_valid():
    document = enabled(laboratory_file())
    document["standards"]["my-standard"]["name"] = "x"
    assert validated(Laboratory, document).standards["my-standard"].angle_mpe == "1′"


@pytest.mark.parametrize("name", PROCEDURES)
def test_the_schema_titles_every_field_in_both_languages(name):
    schema = procedure_named(name).job.model_json_schema()
    for model in (schema, *schema["$defs"].values()):
        for key, field in model["properties"].items():
            assert re.search("[a-zA-Z]", field["titles"]["en"]) and re.search("[一-鿿]", field["titles"]["zh"]), key
