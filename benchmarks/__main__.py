"""Print every measured figure of the docs, or those of the parts named."""

import os
import sys
from importlib import import_module

PARTS = (
    "verdicts",
    "scale",
    "radii",
    "advice",
    "residuals",
    "accuracy",
    "reading",
    "solver",
    "clock",
    "locating",
    "wrong_models",
    "calibration",
    "monitoring",
    "predictions",
    "balance",
    "claims",
)


def main(parts: list[str]) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command line does
    from benchmarks.common import SHARED

    if unknown := set(parts) - set(PARTS):
        sys.exit(f"No such part: {', '.join(sorted(unknown))}. The parts are {', '.join(PARTS)}.")
    if set(parts) - {"balance", "claims"} and not SHARED.is_dir():
        sys.exit(f"The public data is missing from {SHARED}. See docs/benchmarks.md.")
    for part in parts:
        print(f"## {part}\n", flush=True)
        import_module(f"benchmarks.{part}").main()


if __name__ == "__main__":
    main(sys.argv[1:] or list(PARTS))
