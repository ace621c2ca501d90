"""Commanding in a browser, against a virtual satellite that moves when the test says so."""

from playwright.sync_api import expect


def passed(page, number):
    return page.locator(f"#command-{number} .stages li.good")


def choose(page, words):
    page.get_by_label("Find a command").fill(words)
    page.keyboard.press("Enter")
    expect(page.locator("#chosen .preview .bytes")).to_be_visible()


def confirm(page, verb):
    page.locator("#confirmation").get_by_role("button", name=verb).click()


def test_a_mode_change_is_sent_by_keyboard_and_seen_to_verify(bench, visit, refused):
    service, page = bench.service, visit("operator")
    service.operator.put("/inhibit", json={"inhibited": True}).raise_for_status()
    page.goto(f"{bench.path}/commanding")
    page.evaluate("window.wasNeverReloaded = true")
    choose(page, "mode")
    for _ in range(3):
        page.keyboard.press("ArrowDown")
    packed = service.operator.post(f"{bench.path}/previews", json=bench.step("set_mode", mode="sun_pointing"))
    expect(page.locator(".preview .bytes")).to_have_text(bytes.fromhex(packed.json()["hex"]).hex(" "))
    page.keyboard.press("Enter")
    expect(page.locator("#confirmation")).to_contain_text("Set mode: Mode sun pointing")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#command-1")).to_contain_text("Held: the uplink is inhibited")
    expect(passed(page, 1)).to_have_text(["✓ Approval"])

    service.operator.put("/inhibit", json={"inhibited": False}).raise_for_status()
    bench.run(steps=1)
    expect(passed(page, 1)).to_have_text(["✓ Approval", "✓ Uplink"])
    bench.run(1)
    expect(page.locator("#queue #command-1 > .state")).to_have_text("✓ verified")
    expect(passed(page, 1)).to_have_count(5)
    assert page.evaluate("window.wasNeverReloaded")

    # The service takes the request, and its answer is lost. The operator reloads, and double-clicks.
    choose(page, "ping")
    with refused(page):
        page.route("**/sequences", lambda route: (route.fetch(), route.abort()), times=1)
        page.get_by_role("button", name="Send", exact=True).click()
        expect(page.locator("#chosen output")).to_contain_text("safe to try again")
    page.reload()
    page.get_by_role("button", name="Send", exact=True).dblclick()
    expect(page.locator("#notices")).to_contain_text("Command 2 is queued. This repeated a request")
    bench.run(1)
    assert bench.executed() == ["set_mode", "ping"]
    assert service.get(f"{bench.path}/commands")["total"] == 2


def test_a_hazardous_sequence_needs_another_who_approves_the_bytes_shown(bench, visit):
    author, second = visit("operator", "ada"), visit("operator", "grace")
    author.goto(f"{bench.path}/commanding")
    choose(author, "calibrate gyro")
    expect(author.get_by_label("Matrix, row 2, column 2")).to_have_value("1")
    author.get_by_label("Bias, 1 of 3").fill("31")
    expect(author.locator(".preview")).to_contain_text("30")
    author.get_by_label("Bias, 1 of 3").fill("0.25")
    author.get_by_role("button", name="Add to sequence").click()
    expect(author.locator("#sequence li")).to_have_count(1)
    choose(author, "reset")
    expect(author.locator("#chosen").get_by_role("button", name="Send")).to_have_count(0)
    author.get_by_role("button", name="Add to sequence").click()
    expect(author.get_by_role("button", name="Send the sequence")).to_be_hidden()
    author.get_by_role("button", name="Draft the sequence").click()
    author.locator("#command-1").get_by_role("link", name="sequence 1").click()
    expect(author.locator("#controls")).to_contain_text("cannot approve it. Ask admin, grace or operator.")

    second.goto("/approvals")
    expect(second.locator("#approval-count")).to_contain_text("1")
    second.get_by_role("link", name="Review").click()
    second.get_by_role("button", name="Approve the sequence").click()
    second.get_by_label("To go on, type reset").fill("reset")
    second.keyboard.press("Escape")
    second.get_by_role("button", name="Approve the sequence").click()
    expect(second.get_by_label("To go on, type reset")).to_be_empty()
    second.get_by_label("To go on, type reset").fill("reset")

    author.get_by_role("link", name="Calibrate gyro").click()
    author.get_by_role("button", name="Edit").click()
    author.get_by_label("Bias, 1 of 3").fill("0.5")
    author.get_by_role("button", name="Save as a draft").click()
    expect(second.locator("#command-1")).to_contain_text("Bias 0.5, 0, 0 deg/s")
    expect(second.get_by_label("To go on, type reset")).to_be_hidden()

    second.get_by_role("button", name="Approve the sequence").click()
    second.keyboard.press("Enter")
    second.keyboard.type("reset\n")
    expect(second.locator("#command-1 .state")).to_contain_text("queued")
    bench.run(steps=1)
    bench.up = False
    for _ in range(3):
        bench.run(11, steps=2)
    second.goto("/approvals")
    second.locator("#in-doubt").get_by_role("button", name="Decide").click()
    second.get_by_label("It did not run").check()
    second.get_by_label("How you know").fill("the uptime goes on")
    second.keyboard.press("Enter")
    expect(second.get_by_text("Nothing waits for a person")).to_be_visible()
    assert (bench.states(1, 2), bench.executed()) == (["verified", "failed"], ["calibrate_gyro"])


def test_firmware_is_uploaded_by_one_and_activated_by_another(bench, visit, markup):
    author, second = visit("operator", "ada"), visit("operator", "grace")
    author.goto(f"{bench.path}/firmware")
    image = bytes(range(250)) * 20 + b"\xff" * 3300 + b"the end"
    file = {"name": f"{markup}.bin", "mimeType": "application/octet-stream", "buffer": image}
    author.get_by_label("File").set_input_files(file)
    author.get_by_role("button", name="Check and keep it").click()
    expect(author.locator("#standing > .heading h2")).to_contain_text(markup)
    expect(author.locator("#map tbody tr").nth(2)).to_contain_text("Blank in the image 0x08009400")
    author.get_by_role("button", name="Start the upload").click()
    confirm(author, "Start the upload")
    expect(author.locator("#transfers")).to_contain_text("0 of 33 chunks")
    bench.run(steps=3)
    expect(author.locator("#transfers")).to_contain_text("32 of 33 chunks")
    bench.run(steps=4)
    author.get_by_role("button", name="Draft the activation").click()
    expect(author.locator("#command-1")).to_contain_text("you cannot approve it")
    assert bench.service.get(f"{bench.path}/commands")["total"] == 1

    second.goto("/approvals")
    second.get_by_role("button", name="Approve").click()
    expect(second.locator("dialog[open]")).to_contain_text(markup)
    second.keyboard.type("activate firmware\n")
    expect(second.get_by_text("Nothing waits for a person")).to_be_visible()
    bench.run()
    bench.run(11)
    expect(author.locator("#standing > .heading .state")).to_have_text("✓ running")
    expect(author.get_by_role("button", name="Draft a rollback")).to_be_visible()


def test_the_form_says_what_is_checked_and_what_a_clock_change_moves(bench, visit):
    reset, page = bench.submit("reset", 21_600), visit("operator")
    bench.run()
    page.goto(f"{bench.path}/commanding")
    choose(page, "adjust clock")
    page.locator('#chosen [name="arguments.by_s"]').fill("21600")
    expect(page.locator("#chosen .preview")).to_contain_text(
        f"it moves command {reset}, reset, 21600 s earlier"
    )
    expect(page.locator("#chosen").get_by_role("button", name="Send")).to_be_hidden()
    choose(page, "take image")
    page.locator("#chosen summary").click()
    page.locator("#chosen").get_by_label("Time tag").fill("2026-03-21 01:00:00")
    expect(page.locator("#chosen .preview")).to_contain_text(
        "Checked at sending, and not when the tag is due"
    )
    page.locator("#chosen").get_by_label("Waive the checks").fill("It will have booted")
    expect(page.locator("#chosen .preview")).to_contain_text("Hazardous: it is sent without checking")
    page.locator("#chosen").get_by_role("button", name="Draft for approval").click()
    expect(page.locator("#command-2")).to_contain_text("Checks waived")
