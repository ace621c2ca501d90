"""The `groundtruth` command, which is also `python -m groundtruth`."""

import sys

from groundtruth._shadowing import refuse_shadows


def main() -> None:
    try:
        refuse_shadows()
    except ImportError as error:
        print(f"groundtruth: {error}", file=sys.stderr)
        sys.exit(2)
    from app.cli.main import main as run

    run()


if __name__ == "__main__":
    main()
