"""One round of the campaign in benchmarks/diagnosis.py: every fault once, in closed loop."""

from benchmarks.campaign_arcs import HEALTHY
from benchmarks.diagnosis import NO_FINDING, run


def test_gross_errors_are_never_valid_most_are_named_and_healthy_arcs_are_left_alone():
    outcomes = [run(seed) for seed in range(30)]
    gross = [one for one in outcomes if one.is_gross]
    named = [one.named == one.arc.planted for one in gross if one.arc.planted != HEALTHY]
    assert len(named) >= 12
    assert "valid" not in {one.report.verdict for one in gross}
    assert sum(named) >= 0.8 * len(named)
    assert {one.named for one in outcomes if one.is_healthy} == {NO_FINDING}
