import numpy as np

from benchmarks import campaign_arcs
from benchmarks.campaign_arcs import CAUSES, draw_arc, planted_in
from telemetry.twin.results import Cause


def test_a_round_plants_every_fault_under_the_name_of_its_cause():
    assert {planted_in(seed) for seed in range(30)} == {*map(Cause, CAUSES), "healthy"}


def test_a_cached_arc_is_the_same_and_is_not_flown_again(tmp_path, monkeypatch):
    flown = draw_arc(77)
    draw_arc(77, cache=tmp_path)
    monkeypatch.delattr(campaign_arcs, "fly")
    cached = draw_arc(77, cache=tmp_path)
    assert "star_tracker" in flown.signals.sensors
    assert (cached.orbit, cached.effects) == (flown.orbit, flown.effects)
    for name, readings in flown.signals.sensors.items():
        np.testing.assert_array_equal(cached.signals.sensors[name].values, readings.values)
