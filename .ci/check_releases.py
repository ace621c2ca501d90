"""Runs the check against earlier releases, and passes only the differences that are listed as corrections."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

CORRECTED = Path(__file__).with_name("corrected.toml")


def main() -> str | None:
    """Returns why it fails."""
    check = Path(os.environ.get("GROUNDTRUTH_REFERENCE_DATA", "../shared"), "released", "check.py")
    if not check.is_file():
        missing = f"There is no {check}; set GROUNDTRUTH_REFERENCE_DATA."
        if os.environ.get("CI") == "true":
            return missing
        print(missing, "The releases were not checked.")
        return None
    finished = subprocess.run([sys.executable, check], stdout=subprocess.PIPE, text=True, check=False)
    *differences, summary = finished.stdout.splitlines() or [""]
    if not re.fullmatch(rf"{len(differences)} breaks against .+", summary):
        return f"{finished.stdout}{check} did not check any release to its end."
    reasons = tomllib.loads(CORRECTED.read_text())
    faults = [line for line in differences if not reasons.get(line)]
    faults += [
        f"{CORRECTED.name} lists what does not differ: {line}" for line in reasons if line not in differences
    ]
    print(
        *(f"Corrected: {line} ({reasons[line]})" for line in differences if reasons.get(line)),
        summary,
        sep="\n",
    )
    return "\n".join(faults) or None


if __name__ == "__main__":
    sys.exit(main())
