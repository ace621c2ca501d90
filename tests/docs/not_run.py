"""The only statements of the manual that are not run. Their commands and options are still checked."""

import re

ANYWHERE = {
    r"\bdocker |POSTGRES_PASSWORD": "needs Docker; tests/app/production runs the compose file's commands",
    r"\b(pip|git) |^cd |-m venv|bin/activate": "installs the product, from another host",
    r"^make |^\.ci/run|\bpytest\b": "installs the product, or runs these tests",
    r"python -m benchmarks\.": "takes minutes",
    r"--runs \d\d": "takes minutes",
    r"groundtruth demo": "runs until it is stopped; tests/app/demo runs it",
    r"groundtruth (worker|scheduler|gateway)|^export GROUNDTRUTH_(BROKER|DATABASE)_URL": (
        "needs Redis or PostgreSQL at a usual address; tests/app/production starts its own"
    ),
}
EXCEPT_ON_THE_PAGE_OF_THE_SERVICE = {
    r"groundtruth serve": "the service is started once, as its own page says"
}


def reason_not_to_run(page, statement):
    reasons = ANYWHERE if page == "service" else ANYWHERE | EXCEPT_ON_THE_PAGE_OF_THE_SERVICE
    command = statement.partition(" #")[0]
    return next((reason for pattern, reason in reasons.items() if re.search(pattern, command)), None)
