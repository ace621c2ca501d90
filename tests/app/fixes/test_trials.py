import pytest

BIASED = "{kind: magnetometer_bias, bias_nt: [6000, -3000, 4000]}"


def trial_of(ground, reply):
    sequence = reply.raise_for_status().json()["sequence"]
    assert ground.service.get(f"/sequences/{sequence['id']}/what-if")["status"] == "queued"
    ground.service.run_jobs(after_s=0)
    page = ground.service.viewer.get(f"http://testserver/sequences/{sequence['id']}", follow_redirects=True)
    return sequence, ground.service.get(f"/sequences/{sequence['id']}/what-if"), page.text


def medians_deg(trial):
    assert trial["status"] == "succeeded", trial["error"]
    result = trial["result"]
    return [one["error_deg"]["median"] for one in (result["downlinked"], *result["trials"])]


def test_a_bias_is_shown_gone_beside_its_fix_until_the_fix_is_edited(ground):
    ground = ground("ttu100", "idle", BIASED)
    for k in range(1, 7):
        ground.command(
            f"calibrate_magnetometer_{k}", bias_nt=[0, 3000, 0], matrix=[1, 0, 0, 0, 1, 0, 0, 0, 1]
        )
    found = ground.validate_next(5400, settling_s=60)
    sequence, trial, page = trial_of(ground, ground.fix(found, "magnetometer_bias"))
    before, after = medians_deg(trial)
    assert after < 1.5 < 5 < before
    assert trial["start"] == found["report"]["findings"][0]["start"]
    assert f"<b>{after:.2f}</b>" in page

    command = sequence["commands"][0]
    edit = {"arguments": command["arguments"] | {"bias_nt": [0, 0, 0]}}
    ground.service.operator.put(f"/commands/{command['id']}", json=edit).raise_for_status()
    withdrawn = ground.service.get(f"/sequences/{sequence['id']}/what-if")
    assert (withdrawn["status"], withdrawn["result"], "edited" in withdrawn["error"]) == (
        "failed",
        None,
        True,
    )

    ground.service.operator.post(f"/sequences/{sequence['id']}/cancellation", json={}).raise_for_status()
    fit = ground.job("calibrations", subject="magnetometer", start=trial["start"])
    _, trial, _ = trial_of(ground, ground.service.operator.post(f"/calibrations/{fit['id']}/fix"))
    assert medians_deg(trial)[1] < 1.5


@pytest.mark.parametrize(
    ("cause", "fault"), [("clock_offset", "offset_s: 240"), ("stale_tle", "along_track_s: -90")]
)
def test_a_fix_of_the_clock_or_the_elements_is_tried_too(ground, cause, fault):
    ground = ground("ttu100", "sun_pointing", f"{{kind: {cause}, {fault}}}")
    before, after = medians_deg(trial_of(ground, ground.fix(ground.validate_next(3000), cause))[1])
    assert after < before / 3


def test_beacons_do_not_allow_it_and_other_commands_have_none(ground):
    ground = ground("ttu100", "idle", "{kind: clock_offset, offset_s: 240}", every_s=40)
    _, trial, page = trial_of(ground, ground.fix(ground.validate_next(4000), "clock_offset"))
    assert (trial["status"], "at most 30 s apart" in trial["error"]) == ("failed", True)
    assert "It cannot be tried on this telemetry" in page
    assert ground.service.viewer.get(f"/sequences/{ground.draft('ping')['id']}/what-if").status_code == 409
