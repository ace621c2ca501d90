import io
import json
from datetime import UTC, datetime

import numpy as np
import pytest
from pyarrow import parquet

from app.reports.formats import FORMATS, render

UNKNOWN_SECOND_ROW = {
    "q_ground": [[0.5, 0.5, -0.5, 0.5], [np.nan] * 4],
    "sigma_deg": [0.25, np.inf],
    "error_deg": [12.5, np.nan],
    "status": np.array([2, 3], np.uint8),
}


def test_csv_is_empty_where_unknown(made_validation):
    assert render(made_validation([0, 1], **UNKNOWN_SECOND_ROW), ".csv").decode().splitlines() == [
        "time,q_w,q_x,q_y,q_z,sigma_deg,error_deg,status",
        "2026-03-10T06:00:00Z,0.5,0.5,-0.5,0.5,0.25,12.5,invalid",
        "2026-03-10T06:00:01Z,,,,,,,unverified",
    ]


def test_csv_carries_no_text_that_could_be_a_formula(made_validation):
    assert b"=" not in render(made_validation([0, 1], "=1+1"), ".csv")


@pytest.mark.parametrize(("step_s", "time"), [(0.25, "00.250Z"), (0.000_125, "00.000125Z")])
def test_csv_keeps_fractions_of_a_second(made_validation, step_s, time):
    assert f"\n2026-03-10T06:00:{time}," in render(made_validation([0, step_s]), ".csv").decode()


def test_parquet_has_utc_times_and_nulls(made_validation):
    content = render(made_validation([0, 1], **UNKNOWN_SECOND_ROW), ".parquet")
    assert [list(row.values()) for row in parquet.ParquetFile(io.BytesIO(content)).read().to_pylist()] == [
        [datetime(2026, 3, 10, 6, 0, 0, tzinfo=UTC), 0.5, 0.5, -0.5, 0.5, 0.25, 12.5, "invalid"],
        [datetime(2026, 3, 10, 6, 0, 1, tzinfo=UTC), *[None] * 6, "unverified"],
    ]


def test_a_file_written_in_batches_is_the_same(made_validation, monkeypatch):
    validation = made_validation([0, 1, 2, 3, 4.5, 60, 61])

    def files():
        aem = render(validation, ".aem").partition(b"ORIGINATOR")[2]
        rows = parquet.ParquetFile(io.BytesIO(render(validation, ".parquet"))).read().to_pylist()
        return render(validation, ".csv"), aem, rows

    at_once = files()
    monkeypatch.setattr("app.reports.sample_table._BATCH_ROWS", 2)
    assert files() == at_once


def test_json_is_strict_ascii(made_validation):
    text = render(made_validation([0, 1], "Światowid"), ".json").decode("ascii")
    report = json.loads(text, parse_constant=pytest.fail)
    assert report["error_deg"]["max"] is None
    assert report["findings"][0]["estimate"] == {"sensor": "Światowid", "lag_s": None}
    assert report["start"] == "2026-03-10T06:00:00Z"


@pytest.mark.parametrize("extension", FORMATS)
def test_one_sample_is_enough(made_validation, extension):
    assert render(made_validation([0]), extension)
