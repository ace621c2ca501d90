"""What a report says of a finding: its estimate, its stretches, and why its cause was named."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from app.cli.validation_summary import print_summary
from app.reports import wording
from app.reports.formats import FORMATS, render
from app.reports.passes import split_passes
from app.reports.residual_plot import residual_plot
from app.reports.scene import _true_tai_s
from app.reports.validation_page import validation_charts
from app.validation.finding_times import true_span_tai_s
from telemetry.signals.readings import SensorKind
from telemetry.twin.results import Cause, CauseTest, Residuals, ResidualSeries, Spread

SERIES = {"check": "<b>", "unix_s": [0, 30, 120], "before_deg": [8, 4, None], "after_deg": [2, None, 0]}
TEST = CauseTest(
    statistic=640.2,
    threshold=28.9,
    residuals=[{"check": "<b>", "before_deg": 8.88, "after_deg": 0.422}],
    series=SERIES,
    runner_up={"cause": "gyro_bias", "statistic": 41.0, "threshold": 31.8},
)


def reporting(validation, **changes):
    return replace(validation, report=validation.report.model_copy(update=changes))


def finding_of(validation, **changes):
    return reporting(validation, findings=[validation.report.findings[0].model_copy(update=changes)])


def wrong_clock_during(validation, *spans_s):
    start = validation.report.start
    stretches = [
        {
            "start": (start + timedelta(seconds=a)).isoformat(),
            "end": (start + timedelta(seconds=b)).isoformat(),
        }
        for a, b in spans_s
    ]
    estimate = {"offset_s": 50.0, "stretches": stretches}
    return finding_of(validation, cause=Cause.CLOCK_OFFSET, estimate=estimate)


def test_the_page_and_the_summary_say_why(made_validation, capsys):
    validation = finding_of(made_validation([0, 1]), test=TEST)
    html = render(validation, ".html").decode().partition("<main")[2].partition("</main>")[0]
    print_summary(validation.report)
    for text in (html, " ".join(capsys.readouterr().out.split())):
        assert "scores 640, and needs 28.9" in text
        assert "gyro bias, scores 41.0 and needs 31.8" in text
    assert ">8.88<" in html
    assert ">0.422<" in html
    assert html.count("<circle") == 4
    assert "Residual in &lt;b&gt;" in html


def test_before_and_after_share_one_scale():
    plot = residual_plot(ResidualSeries(**SERIES))
    assert (plot.top_deg, plot.before, plot.after) == (8, [(0, 0), (25, 50)], [(0, 75), (100, 100)])
    assert residual_plot(ResidualSeries(check="", unix_s=[0], before_deg=[None], after_deg=[None])) is None


def test_a_saturated_sensors_axes_and_unit_are_those_of_its_limit():
    told = wording.estimates({"axes": ["z"], "limit": 250.0, "unit": "deg/s"})
    assert told == [("Saturated axes", "[z]"), ("Limit", "250 deg/s")]


def test_a_repeated_finding_holds_only_in_its_stretches(made_validation):
    validation = wrong_clock_during(made_validation([0, 100, 200, 300, 400]), (0, 100), (300, 400))
    tai_s = validation.samples.tai_s
    assert tai_s - _true_tai_s(validation.report, tai_s) == pytest.approx([50, 50, 0, 50, 50])
    assert true_span_tai_s(validation.report.findings[0]) - tai_s[0] == pytest.approx([250, 350])
    html = render(validation, ".html").decode()
    assert "2 stretches" in html
    assert "2026-03-10 06:05:00 to 06:06:40" in html


def test_a_last_stretch_that_is_not_listed_is_not_taken_for_an_earlier_one(made_validation):
    validation = wrong_clock_during(made_validation([0, 400]), (0, 100), (200, 300))
    span_s = true_span_tai_s(validation.report.findings[0]) - validation.samples.tai_s[0]
    assert span_s == pytest.approx([350, 350])


def test_a_tracker_with_no_orbit_has_its_figures_and_every_format(made_validation):
    validation = made_validation([0, 7, 14, 6_000, 6_007], sunlight=np.full(5, np.nan))
    tracker = Residuals("st", SensorKind.STAR_TRACKER, validation.samples.tai_s, np.full(5, 0.02))
    spread = Spread(median=0.02, p95=0.02, max=0.02)
    validation = reporting(replace(validation, residuals=(tracker,)), tracker_residual_deg=spread)
    assert [one.tracker_residual_deg for one in split_passes(validation)] == [0.02, 0.02]
    assert "Tracker residual" in [panel.title for panel in validation_charts(validation).panels]
    assert wording.spreads(validation.report)["Tracker residual"] == spread
    assert all(render(validation, extension) for extension in FORMATS)
