"""The limits of docs/limits.md that no test of their own subject reaches."""

import importlib
import io
import json
import re
import zipfile
from pathlib import Path

import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet

from app.missions.loading import parse_mission
from app.settings import Settings
from onboard_models.errors import InputError
from onboard_models.protocol.formula import parse_formula
from telemetry.decoding.loading import xtce_dictionary
from telemetry.elements.reading import read_elements
from telemetry.input_file import InputFile
from telemetry.signals.signal_map import SignalMap
from telemetry.tables.reading import read_table
from tests.telemetry.decoding.xtce import container, document, entries, integer
from tests.telemetry.elements.omm import EXPECTED, VALUES, as_json

UNITS = {"MiB": 2**20, "GiB": 2**30}
NESTED = "<a>" * 5000 + "</a>" * 5000
ENTITIES = '<!DOCTYPE a [<!ENTITY e "ha"><!ENTITY f "&e;&e;">]>'


def test_the_page_states_the_values_in_the_code():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text()
    rows = [line.split(" | ") for line in page.partition("\n## ")[0].splitlines() if line.startswith("| ")][
        1:
    ]
    assert len(rows) > 25
    for _, value, _, where in rows:
        number, unit = re.match(r"([\d,]+) ?(\w*)", value).groups()
        module, _, name = where.strip("` |").rpartition(".")
        if module:
            in_code = getattr(importlib.import_module(module), name)
        else:
            in_code = Settings.model_fields[name.removeprefix("GROUNDTRUTH_").lower()].default
        assert int(number.replace(",", "")) * UNITS.get(unit, 1) == in_code, where


def table(file):
    return read_table(file, SignalMap())


def workbook(old=b"", new=b""):
    book = openpyxl.Workbook()
    for row in (["time", "q_w"], [1_774_000_000, 1], [1_774_000_001, 1]):
        book.active.append(row)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(edited := io.BytesIO(), "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new + old, 1))
    return edited.getvalue()


def as_parquet(q_w, **options):
    times = pa.array(range(1_774_000_000, 1_774_000_000 + len(q_w)))
    parquet.write_table(pa.table({"time": times, "q_w": q_w}), file := io.BytesIO(), **options)
    return file.getvalue()


def one_text_repeated():
    return as_parquet(pa.DictionaryArray.from_arrays([0] * 3000, ["1" * 2**20]), store_schema=False)


def containers_including_the_next(levels, times):
    def level(number, inner):
        return f'<SequenceContainer name="C{number}"><EntryList>{inner}</EntryList></SequenceContainer>'

    chain = [level(k, f'<ContainerRefEntry containerRef="C{k + 1}"/>' * times) for k in range(levels)]
    return document({}, "".join(chain) + level(levels, ""))


REFUSED = {
    "OMM, nested XML": (read_elements, lambda: f"<omm>{NESTED}</omm>", "nested more than 100 deep"),
    "OMM, default attributes": (
        read_elements,
        lambda: '<!DOCTYPE omm [<!ATTLIST a b CDATA "c">]><omm><a/></omm>',
        "declares entities or attributes",
    ),
    "OMM, nested JSON": (read_elements, lambda: '{"MEAN_MOTION": ' + "[" * 100_000, "nested too deeply"),
    "XTCE, nested": (xtce_dictionary, lambda: NESTED, "nested more than 100 deep"),
    "XTCE, doubling": (xtce_dictionary, lambda: containers_including_the_next(40, 2), "over 500,000 entries"),
    "XTCE, chain": (xtce_dictionary, lambda: containers_including_the_next(101, 1), "nested more than 100"),
    "xlsx, nested": (table, lambda: workbook(b"<sheetData>", NESTED.encode()), "nested more than 100 deep"),
    "xlsx, entities": (table, lambda: workbook(b"<worksheet ", ENTITIES.encode()), "declares entities"),
    "Parquet, one text repeated": (table, one_text_repeated, "would unpack to over 2 GiB"),
    "Parquet, lists": (table, lambda: as_parquet([[1.0], [2.0]]), "columns of numbers and times"),
    "mission, size": (parse_mission, lambda: "#" * (2**23 + 1), "over 8 MB"),
    "mission, one text repeated": (
        parse_mission,
        lambda: f"name: &a {'x' * 100_000}\nsources: [{'*a, ' * 600}]",
        "once its aliases are written out",
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_file_over_a_limit_is_refused(name):
    read, make, message = REFUSED[name]
    content = make()
    with pytest.raises(InputError, match=message):
        read(InputFile("f", content.encode() if isinstance(content, str) else content))


@pytest.mark.parametrize(
    ("constant", "read", "make", "message"),
    [
        ("xml_bounds.MAX_ELEMENTS", read_elements, lambda: b"<omm><a/><a/></omm>", "over 2 elements"),
        ("tables.workbook._MAX_ROWS", table, workbook, "too many cells"),
        ("tables.workbook._MAX_CELLS", table, workbook, "too many cells"),
        ("tables.workbook.MAX_UNPACKED_BYTES", table, workbook, "would unpack"),
        ("tables.parquet.MAX_UNPACKED_BYTES", table, lambda: as_parquet(["1.5"]), "would unpack"),
        (
            "decoding.xtce.containers.MAX_REPEATS",
            xtce_dictionary,
            lambda: document({"x": integer()}, container("P", entries(*"xxxx"))),
            "come again over 2 times",
        ),
    ],
)
def test_a_file_over_a_lowered_limit_is_refused(monkeypatch, constant, read, make, message):
    monkeypatch.setattr(f"telemetry.{constant}", 2)
    with pytest.raises(InputError, match=message):
        read(InputFile("f", make()))


@pytest.mark.parametrize("encoding", [None, {"q_w": "DELTA_BYTE_ARRAY"}, {"q_w": "PLAIN"}], ids=str)
def test_parquet_texts_are_read_however_they_are_stored(encoding):
    content = as_parquet(["0.5", None, "0.5"], use_dictionary=not encoding, column_encoding=encoding)
    assert table(InputFile("f", content)).columns["q_w"][::2].tolist() == [0.5, 0.5]


def test_a_nested_value_that_an_omm_does_not_need_is_passed_over():
    text = as_json(VALUES | {"COMMENT": None}).replace("null", '{"a":' * 600 + "1" + "}" * 600)
    assert read_elements(InputFile("f", text.encode())) == [EXPECTED]


@pytest.mark.parametrize(
    ("text", "message"),
    [("1" + " " * 20_000, "at most 20000 characters"), ("-" * 61 + "1", "more than 60 deep")],
    ids=["length", "depth"],
)
def test_a_formula_over_a_limit_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_formula(text)


def test_a_request_over_a_limit_is_refused(service, monkeypatch):
    path = service.add_spacecraft(mission="ttu100")
    text = "time,q_w,q_x,q_y,q_z\n1774000000,0,1,0,0\n1774000001,0,1,0,0\n"
    table_id = service.upload(f"{path}/tables", text).json()["id"]
    monkeypatch.setattr("app.orbits.routes.MAX_ELEMENTS_MB", 0)
    monkeypatch.setattr("app.firmware.routes.MAX_FIRMWARE_MB", 0)
    monkeypatch.setattr("app.validation.arcs.MAX_TABLES_MB", 0)
    monkeypatch.setattr("app.archive.series.MAX_ROWS_AT_ONCE", 1)

    def post(route, body):
        content = body if isinstance(body, str) else json.dumps(body)
        return service.operator.post(route, content=content, headers={"Content-Type": "application/json"})

    def nested(depth):
        return post(
            f"{path}/previews", f'{{"name": "ping", "arguments": {{"a": {"[" * depth}{"]" * depth}}}}}'
        )

    for reply, status, message in [
        (nested(300), 422, "nested too deeply"),
        (nested(100_000), 422, "nested too deeply"),
        (service.upload(f"{path}/elements", "x"), 413, "may have 0 MB"),
        (service.upload(f"{path}/firmware", "x"), 413, "may have 0 MB"),
        (post(f"{path}/validations", {"table_ids": [table_id]}), 422, "over 0 MB together"),
        (
            post(f"{path}/calibrations", {"subject": "gyro", "table_ids": [table_id]}),
            422,
            "over 0 MB together",
        ),
        (post(f"{path}/sequences", {"steps": [{"name": "ping"}] * 501}), 422, "at most 500 items"),
        (post("/plans", {"days": 14.1}), 422, "less than or equal to 14"),
        (post("/plans", {"start": "2201-01-01T00:00:00"}), 422, "between 1900 and 2200"),
        (service.viewer.get(f"{path}/eclipses?days=31.1"), 422, "less than or equal to 31"),
        (service.viewer.get(f"{path}/series?parameter=q_w&points=100001"), 422, "equal to 100000"),
        (service.viewer.get("/spacecraft?limit=1001"), 422, "less than or equal to 1000"),
    ]:
        assert (reply.status_code, message in reply.text) == (status, True), reply.text[:300]
    assert len(post("/plans", dict.fromkeys(range(1000))).json()["error"]["details"]) == 50

    asked = {"validations": {}, "calibrations": {"subject": "gyro"}}
    runs = [f"/{route}/{post(f'{path}/{route}', body).json()['id']}" for route, body in asked.items()]
    service.run_jobs(after_s=0)
    assert all("the span has over 1 rows" in service.get(run)["error"] for run in runs)
