from dataclasses import replace

from app.refusals import TooOftenError
from app.server.application import create_app
from app.server.rates import Rates


def test_a_burst_is_admitted_and_then_the_steady_rate():
    now_s = 0.0
    rates = Rates(lambda: now_s)

    def admitted():
        for count in range(1000):
            try:
                rates.admit(1, per_second=4)
            except TooOftenError:
                return count
        return None

    assert admitted() == 40
    now_s += 2
    assert admitted() == 8
    now_s += 3600
    assert admitted() == 40


def test_a_script_gone_wrong_holds_back_neither_others_nor_the_inhibit(service):
    settings = service.store.settings.model_copy(update={"max_requests_per_s": 0.001})
    service.app = create_app(replace(service.store, settings=settings))
    assert service.operator.get("/me").status_code == 200
    refused = service.operator.get("/me")
    assert (refused.status_code, refused.headers["retry-after"]) == (429, "1000")
    assert "requests a second" in refused.json()["error"]["message"]
    assert service.operator.put("/inhibit", json={"inhibited": True}).status_code == 200
    assert service.viewer.get("/me").status_code == 200
