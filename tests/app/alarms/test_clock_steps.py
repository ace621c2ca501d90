"""Frames come one by one, live or played back, from a spacecraft whose clock steps."""

import pytest

LIMITS = "limits: {volts: {critical: [7, 9], stale_after_s: 60}}"


class Pass:
    def __init__(self, probe, is_counted=True):
        self.probe, self.service, self.is_counted = probe, probe.service, is_counted
        self.lead_s = self.count = 0

    def make(self, volts=8.0, apid=1):
        self.count += self.is_counted
        ticks = int(self.service.store.clock().timestamp()) + self.lead_s
        return self.probe.hk(0, volts, count=self.count, ticks=ticks, apid=apid)

    def hear(self, *frames):
        for frame in frames:
            self.probe.hear_live(frame)
        self.service.run_jobs(after_s=5)

    def live(self, volts, times=1):
        for _ in range(times):
            self.hear(self.make(volts))

    def store(self, volts, times, apid=1):
        frames = []
        for _ in range(times):
            frames.append(self.make(volts, apid))
            self.service.store.clock.advance(seconds=5)
        return frames

    def state(self):
        """The latest value, its level, whether it is stale, and whether each alarm is open."""
        volts = self.probe.get("latest")["items"][1]
        alarms = [each["cleared_at"] is None for each in self.service.get("/alarms")["items"]]
        return volts["value"], volts["level"], volts["stale"], alarms


@pytest.mark.parametrize("by_s", [-8, -300, -3600, -86_400 * 900, 300, 86_400 * 900])
def test_the_next_packet_after_a_step_is_the_present(new_probe, by_s):
    heard = Pass(new_probe(LIMITS))
    heard.live(8.0, 2)
    heard.lead_s = by_s
    for volts in (6.0, 6.1):
        heard.live(volts)
        assert heard.state() == (volts, "critical", False, [True])
    heard.lead_s = 0
    heard.live(8.1)
    assert heard.state() == (8.1, "nominal", False, [False])


@pytest.mark.parametrize("edit", [("", ""), ("epoch: unix, ", "")], ids=["epoch", "correlated"])
def test_with_no_counts_a_step_is_known_once_the_packets_keep_time(new_probe, edit):
    heard = Pass(new_probe(LIMITS, edit), is_counted=False)
    heard.live(8.0, 3)
    heard.lead_s = -300
    heard.live(6.0, 4)
    *shown, alarms = heard.state()
    assert (shown, alarms[0], len(alarms) <= 2) == ([6.0, "critical", False], True, True)
    heard.service.run_jobs(after_s=130)
    heard.live(8.2)
    assert heard.state() == (8.2, "nominal", False, [False] * len(alarms))


@pytest.mark.parametrize("is_counted", [True, False])
def test_a_clock_that_stands_still_leaves_the_screen_live(new_probe, is_counted):
    heard = Pass(new_probe(LIMITS), is_counted)
    heard.live(8.0, 2)
    for k in range(20):
        heard.lead_s -= 5
        heard.live(7.5 + k / 20)
    heard.lead_s -= 5
    heard.live(6.0)
    assert heard.state() == (6.0, "critical", False, [True])
    heard.lead_s = 0
    heard.live(8.1)
    assert heard.state() == (8.1, "nominal", False, [False])


@pytest.mark.parametrize("apid", [1, 2])
def test_with_a_clock_ahead_an_older_stored_record_clears_nothing(new_probe, apid):
    heard = Pass(new_probe(LIMITS))
    heard.lead_s = 300
    stored = heard.store(8.0, 4, apid)
    heard.live(6.0)
    heard.hear(stored[1])
    heard.hear(*stored)
    assert heard.state() == (6.0, "critical", False, [True])


def test_what_was_made_before_a_step_stays_history_however_it_comes(service, new_probe):
    heard = Pass(new_probe(LIMITS))
    repeated = heard.make(8.3)
    heard.hear(repeated)
    stored = heard.store(8.0, 30)
    heard.live(8.1)
    heard.lead_s = -300
    heard.live(6.0, 2)
    heard.hear(repeated, *stored[:10])
    heard.probe.upload(b"".join(stored[10:20]))
    heard.probe.hear([(3700 + k, frame) for k, frame in enumerate(stored[20:])])
    assert heard.state() == (6.0, "critical", False, [True])

    service.upload(f"{heard.probe.path}/revisions", f"{heard.probe.MISSION}{LIMITS}\nname: x\n")
    service.run_jobs(after_s=5)
    assert heard.state() == (6.0, "critical", False, [True])


def test_an_excursion_that_is_played_back_record_by_record_is_one_alarm(new_probe):
    heard = Pass(new_probe(LIMITS))
    stored = heard.store(6.0, 8)
    heard.live(8.0)
    for frame in stored:
        heard.hear(heard.make(8.0), frame)
    assert heard.state() == (8.0, "nominal", False, [False])
