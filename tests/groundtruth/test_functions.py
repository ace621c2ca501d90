"""Each function against its command."""

import html
import json
import re
from datetime import UTC, datetime

import polars
import pyarrow as pa
import pytest
from pyarrow import parquet

import groundtruth as gt


@pytest.fixture
def files(biased, tmp_path):
    paths = tmp_path / "a.csv", tmp_path / "a.tle"
    for path in paths:
        biased.save(path)
    return paths


def page_of(result):
    return html.unescape(re.fullmatch(r'<iframe [^>]*srcdoc="([^"]*)"></iframe>', result._repr_html_())[1])


def test_validate_gives_what_the_command_does(files, groundtruth, tmp_path):
    table, tle = files
    printed = groundtruth("validate", table, "--tle", tle, "--json", "--out", tmp_path / "out.parquet").stdout
    result = gt.validate(str(table), tle=tle)
    assert result.report.model_dump(mode="json") == json.loads(printed)
    assert result.samples == parquet.read_table(tmp_path / "out.parquet")
    assert (result.verdict, result.findings[0].cause) == ("invalid", "magnetometer_bias")
    assert result.summary in page_of(result)


@pytest.mark.parametrize(
    "form",
    [
        lambda table: table.to_pandas(),
        lambda table: table.to_pandas().set_index("time"),
        lambda table: table.to_pandas().set_index("time").rename_axis(None).tz_convert("Asia/Tokyo"),
        lambda table: polars.from_arrow(table),
        lambda table: polars.from_arrow(table).with_columns(polars.col("time").dt.strftime("%FT%TZ")),
        lambda table: [table[:200], table[200:].to_pandas()],
        lambda table: table.to_reader(),
    ],
)
def test_any_form_of_table_gives_the_same_samples(biased, form):
    expected = gt.validate(biased.telemetry, tle=biased.tle).samples
    assert gt.validate(form(biased.telemetry), tle=biased.tle.splitlines()).samples == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"telemetry": {"time": [1]}},
            "should be a path, or an Arrow, pandas or Polars table, and not a dict",
        ),
        ({"telemetry": []}, "telemetry: is empty"),
        ({"telemetry": "absent.csv"}, "absent.csv: cannot be read"),
        ({"telemetry": pa.table({"mag_x_nT": [1.0]})}, "^the table"),
        ({"tle": 25544}, "tle: should be a path"),
        ({"start": "noon"}, "start: 'noon' is not an ISO 8601 time"),
        ({"date_order": "dmy"}, "should be one of day_first, month_first"),
    ],
)
def test_bad_input_is_named(biased, arguments, message):
    with pytest.raises(gt.InputError, match=message):
        gt.validate(**{"telemetry": biased.telemetry, "tle": biased.tle} | arguments)


def test_calibrate_gives_what_the_command_does(files, groundtruth, tmp_path):
    table, tle = files
    printed = groundtruth(
        "calibrate", "magnetometer", table, "--tle", tle, "--json", "--out", tmp_path / "a.yaml"
    )
    fit = gt.calibrate("magnetometer", table, tle=tle)
    assert (
        list(fit.bias_nt)
        == json.loads(printed.stdout)["bias_nt"]
        == pytest.approx([6000, -3000, 4000], abs=200)
    )
    fit.save(tmp_path / "b.yaml")
    assert (tmp_path / "b.yaml").read_text() == (tmp_path / "a.yaml").read_text()
    assert "Error before and after" in page_of(fit)


def test_passes_gives_what_the_command_does(files, groundtruth):
    words = ("--lat", 59.4, "--lon", 24.7, "--start", "2026-06-11", "--days", 1, "--mask", "0:5,180:10")
    printed = json.loads(groundtruth("passes", "--tle", files[1], *words, "--json").stdout)["passes"]
    found = gt.passes(
        files[1], 59.4, 24.7, start=datetime(2026, 6, 11, tzinfo=UTC), days=1, mask=[(0, 5), (180, 10)]
    )
    assert [vars(one) for one in found] == printed != []
    assert found.table["aos"][0].as_py() == datetime.fromisoformat(printed[0]["aos"])
    assert "Elevation" in page_of(found)
    assert "0 passes" in page_of(
        gt.passes(files[1], 0, 0, start="2026-06-11", days=0.001, min_elevation_deg=89)
    )


def test_decode_gives_what_the_command_does(reference_data, groundtruth, tmp_path):
    frames = reference_data / "flight/pwsat2/session0006_elka_downlink.head.frames"
    groundtruth("decode", frames, "--mission", "pwsat2-flight", "--out", tmp_path / "a.parquet")
    decoded = gt.decode(frames, mission="pwsat2-flight")
    assert decoded.table == parquet.read_table(tmp_path / "a.parquet")
    assert f"{len(decoded)} packets" in page_of(decoded)


def test_a_simulation_has_its_figures_and_its_page(biased, tmp_path):
    biased.save(tmp_path / "a.json")
    assert biased.figures.items() <= json.loads((tmp_path / "a.json").read_text()).items()
    assert "Knowledge error" in page_of(biased)
    with pytest.raises(gt.InputError, match="the extension picks the format"):
        biased.save(tmp_path / "a.txt")
