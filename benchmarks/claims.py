"""How long `leaklocus verify` takes over the whole catalogue, imports included."""

import json
import subprocess
import sys
import time
from collections import Counter


def main() -> None:
    start = time.perf_counter()
    command = [sys.executable, "-m", "leaklocus", "verify", "--json"]
    claims = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["claims"]
    seconds = time.perf_counter() - start
    verdicts = Counter(claim["verdict"] for claim in claims)
    counts = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.items())
    print(f"{len(claims)} claims in {seconds:.0f} s: {counts}")


if __name__ == "__main__":
    main()
