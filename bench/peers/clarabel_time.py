"""Total the seconds in the lines of `conelayer solve`, and time Clarabel on the same files.

Clarabel's time covers set-up and solving, as ours does. Ours also covers the gradients.
"""

import argparse
import json
import sys
import time
from pathlib import Path
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp

from score import Json, load, matrix


def cone(kind: str, size: Any) -> Any:
    return getattr(clarabel, kind)(*(size if isinstance(size, list) else [size]))


def clarabel_seconds(problem: Json, limit: float) -> float:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit = False, limit
    P, A = (sp.csc_matrix(matrix(problem[name])) for name in "PA")
    cones = [cone(*item) for entry in problem["cones"] for item in entry.items()]
    q, b = (np.array(problem[name], float) for name in "qb")
    start = time.perf_counter()
    clarabel.DefaultSolver(P, q, A, b, cones, settings).solve()
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=30.0)
    limit = parser.parse_args().time_limit
    lines = [json.loads(line) for line in sys.stdin]  # all of them, so that the two never run at once
    ours = np.array([line["seconds"] for line in lines])
    theirs = np.array([clarabel_seconds(load(Path(line["file"])), limit) for line in lines])
    print(f"{len(lines)} files: ours {ours.sum():.1f} s, Clarabel {theirs.sum():.1f} s; "
          f"ours is faster on {(ours < theirs).sum()}, and the median ratio of times is {np.median(ours / theirs):.2f}")
    raise SystemExit(bool(ours.sum() > theirs.sum()))


if __name__ == "__main__":
    main()
