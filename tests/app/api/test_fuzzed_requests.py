"""Generated and odd requests get a documented answer, never a server error. `--effort` multiplies them.

No job is run and no gateway, so a URL in a request is stored and never contacted.
"""

import json
import random
import re
from collections import defaultdict
from itertools import product

import hypothesis
from fastapi.dependencies.utils import get_flat_params
from fastapi.routing import iter_route_contexts
from hypothesis.internal.conjecture import providers

from app.api.schemas import MAX_ID

ODD = [
    *("", "x", "a\0b", "²", "%", "x" * 5000, -1, 0, 1e-320, 1e308, "nan", "inf", 2**31, MAX_ID, MAX_ID + 1),
    *("0001-01-01T00:00:00+23:59", "1900-01-01T00:00:00", "2200-12-31T23:59:59", "9999-12-31T23:59:59-23:59"),
]
PLACE = {"latitude_deg": 78.2, "longitude_deg": 15.4}
STEP = {"name": "ping"}
BY_PATH = {
    "/(commands|sequences|previews)": {"name": [STEP["name"]]},
    "/links": {"url": ["udp://127.0.0.1:2", "kiss+tcp://127.0.0.1:3"]},
    "/sids/": {"noradID": [99999], "source": ["home"], "timestamp": ["2026-03-20T12:00Z"], "frame": ["00"]},
    "/(series|origin|export)": {"spacecraft_id": [2]},
}
"""Sound values that only some operations take."""


def is_known(real, name):
    return name in real or name.endswith(("_id", "_ids"))


def seasoned(value, real, rng, odd, name=""):
    """Generated values would name nothing that exists. Most become real, and a few become odd."""
    if isinstance(value, dict):
        return {key: seasoned(item, real, rng, odd, key) for key, item in value.items()}
    if isinstance(value, list):
        return [seasoned(item, real, rng, odd, name) for item in value]
    if odd and name and rng.random() < 0.25:
        return rng.choice([*odd, *[value] * len(odd)])
    return rng.choice(real[name]) if is_known(real, name) else value


def season(case, number, real, rng):
    """An operation's first cases are left sound, and every fifth keeps its generated ids."""
    own = next((values for part, values in BY_PATH.items() if re.search(part, case.path)), {})
    real, odd = real | own, ODD if number > 1 else []
    for name in case.path_parameters:
        could_end_the_login = name in ("user_id", "token_id")
        if could_end_the_login or (is_known(real, name) and number % 5 != 4):
            case.path_parameters[name] = real[name][number % len(real[name])]
    undescribed = own if "/sids/" in case.path else {}
    case.query = seasoned(
        {name: values[0] for name, values in undescribed.items()} | case.query, real, rng, odd
    )
    case.body = seasoned(case.body, real, rng, odd)


def cases_of(operation, count):
    from schemathesis import GenerationMode
    from schemathesis.generation.feedback import FeedbackSources

    cases, kinds = [], [operation.as_strategy(mode, feedback=FeedbackSources()) for mode in GenerationMode]

    @hypothesis.seed(1)
    @hypothesis.settings(max_examples=count, suppress_health_check=list(hypothesis.HealthCheck))
    @hypothesis.given(hypothesis.strategies.one_of(kinds))
    def collect(case):
        cases.append(case)

    collect()
    return cases


def test_schemathesis_finds_no_server_error_or_schema_break(service, real, effort, monkeypatch):
    import schemathesis
    from schemathesis.core.failures import FailureGroup
    from schemathesis.specs.openapi import checks

    # Hypothesis would draw on the constants of whatever modules the earlier tests have imported.
    monkeypatch.setattr(providers, "_get_local_constants", lambda: providers.Constants())
    wanted = [
        schemathesis.checks.not_a_server_error,
        checks.status_code_conformance,
        checks.content_type_conformance,
        checks.response_schema_conformance,
    ]
    schema = schemathesis.openapi.from_asgi("/openapi.json", service.app)
    schema.config.generation.update(with_security_parameters=False)
    operations = [result.ok() for result in schema.get_all_operations()]
    login = {"Authorization": service.admin.headers["Authorization"]}
    failures, statuses = [], defaultdict(set)
    for operation in sorted(
        operations, key=lambda each: ["get", "post", "put", "patch", "delete"].index(each.method)
    ):
        rng = random.Random(operation.label)
        for number, case in enumerate(cases_of(operation, 3 * effort)):
            season(case, number, real, rng)
            try:
                response = case.call(headers=login)
                statuses[operation.label].add(response.status_code)
                case.validate_response(response, checks=wanted)
            except (Exception, FailureGroup) as error:
                failures.append(f"{operation.label}: {error!r} for {case.query!a} {case.body!a:.500}")
    assert not failures, "\n".join(failures)
    assert len(statuses) == len(operations) > 100
    assert [label for label, seen in statuses.items() if seen <= {401, 403, 404}] == []
    assert service.admin.get("/jobs", params={"status": "succeeded"}).json()["total"] == 0


def with_each_value_replaced(body, new):
    for key, value in body.items():
        yield body | {key: new}
        if isinstance(value, dict):
            yield from (body | {key: inner} for inner in with_each_value_replaced(value, new))


def test_a_sound_body_with_one_odd_value_is_taken_or_refused(service, real, effort):
    """Generated bodies seldom get past the checks of these."""
    soon, later, craft = "2026-03-21T01:00:00Z", "2026-03-21T09:00:00Z", "/spacecraft/1"
    window = {"not_before": soon, "not_after": later}
    bodies = [
        ("POST", "/users", {"name": "new", "role": "viewer", "password": service.PASSWORD}),
        ("PUT", "/me/password", {"current_password": service.PASSWORD, "new_password": service.PASSWORD}),
        ("PUT", "/webhook", {"url": "http://127.0.0.1/"}),
        ("POST", "/links", {"spacecraft_id": 2, "url": "udp://127.0.0.1:2", "station": "home"}),
        ("PUT", "/stations/1", {"name": "Svalbard", **PLACE, "altitude_m": 1}),
        ("POST", "/plans/1/approval", {"digest": "0" * 64, "override_reason": "x"}),
        ("PUT", "/commands/1", {"release_at": later}),
        ("POST", f"{craft}/commands", STEP | {"not_before": soon, "expires_at": later, "approve": True}),
        ("POST", "/plans", {"start": soon, "days": 1}),
    ]
    for request in (
        {"kind": "image", "target": PLACE, **window},
        {"kind": "point_at_station", "station": "Svalbard"},
        {"kind": "change_mode", "mode": "idle"},
    ):
        bodies.append(("POST", f"{craft}/requests", {"name": "x", "request": request}))
    for name, command in service.get(f"{craft}/dictionary").items():
        asked = (each for each, about in command["arguments"].items() if not about["filled"])
        if arguments := dict.fromkeys(asked, 1):
            bodies.append(("POST", f"{craft}/previews", {"name": name, "arguments": arguments}))
    requests = [
        (method, path, json.dumps(changed))
        for method, path, body in bodies
        for odd in [*ODD, "\ud800", 10**400, float("nan"), None, True, [], {"\ud800": 1}]
        for changed in with_each_value_replaced(body, odd)
    ]
    client = service.client(raise_server_exceptions=False, base_url=service.admin.base_url)
    client.headers.update({**service.admin.headers, "Content-Type": "application/json"})
    statuses = set()
    for method, path, text in random.Random(1).sample(requests, min(len(requests), 100 * effort)):
        statuses.add(client.request(method, path, content=text).status_code)
        assert max(statuses) < 500, f"{method} {path} {text:.300}"
    assert {200, 422} <= statuses
    for path in (f"{craft}/requests", f"{craft}/commands", "/plans", "/stations", "/audit"):
        client.get(path).raise_for_status()


def test_a_page_given_an_odd_value_is_shown_or_refused(service, real, effort):
    browser = service.client(raise_server_exceptions=False)
    browser.headers.update({"Authorization": service.admin.headers["Authorization"], "Accept": "text/html"})
    rng, failures, asked = random.Random(1), [], 0
    for route in iter_route_contexts(service.app.routes):
        if route.methods != {"GET"} or route.include_in_schema or route.path == "/events":
            continue
        fields = get_flat_params(route.dependant)
        in_path = [field.alias for field in fields if f"{{{field.alias}}}" in route.path]
        in_query = [field.alias for field in fields if field.alias not in in_path]
        sound = {name: real[name][0] for name in in_query if is_known(real, name)}
        if "days" in in_query:
            sound["days"] = 0.2
        paths = [
            route.path.format(**dict(zip(in_path, ids, strict=True)))
            for ids in product(*map(real.__getitem__, in_path))
        ]
        statuses = {path: browser.get(path, params=sound).status_code for path in paths}
        assert max(statuses.values()) < 500, statuses
        for name in in_query:
            for value in rng.sample(ODD, min(len(ODD), effort + 1)):
                reply = browser.get(min(statuses, key=statuses.get), params=sound | {name: value})
                asked += 1
                if reply.status_code >= 500:
                    failures.append(str(reply.url)[:200])
    assert (failures, asked > 100) == ([], True)
