import sys
from pathlib import Path

if __name__ == "__main__":
    # `python -m` puts the user's folder first, where a numeric.py would hide our own package.
    if Path(sys.path[0]).resolve() == Path.cwd().resolve() != Path(__file__).resolve().parents[1]:
        sys.path.append(sys.path.pop(0))

    from leaklocus.cli import main

    main()
