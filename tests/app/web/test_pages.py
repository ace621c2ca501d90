def test_text_from_telemetry_stays_text_on_every_page(service, new_probe):
    probe = new_probe("limits: {volts: {warning: [7, 8]}}")
    service.operator.patch(probe.path, json={"name": "<i>x"})
    probe.hear([(1, probe.hk(1, 9.0)), (2, probe.note(1, b"<i>x")), (3, probe.packet(9, 0, b"?"))])
    for path in ("/", probe.path, f"{probe.path}/values", f"{probe.path}/frames", "/alarms"):
        text = service.viewer.get(f"http://testserver{path}").raise_for_status().text
        assert ("<i>" in text, "&lt;i&gt;x" in text) == (False, True), path
