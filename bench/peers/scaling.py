"""Measure how a step scales: with cores, with the backward pass, with size, and in memory beside Moreau.

Peak memory comes from GNU time, so this needs Linux and /usr/bin/time.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from workloads import WORKLOADS, Workload, make

MOREAU = "import rivals, sys, workloads; rivals.RIVALS['moreau'](workloads.make(sys.argv[1], 0, 1))(0)"  # one step


@dataclass
class Cost:
    seconds: float
    megabytes: float


def with_peak_memory(command: list[str], cores: int = 0) -> tuple[str, float]:
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent)} | ({"GOMAXPROCS": str(cores)} if cores else {})
    done = subprocess.run(["/usr/bin/time", "-f", "%M", *command], env=environment, check=True, capture_output=True, text=True)
    return done.stdout, int(done.stderr.split()[-1]) / 1024


def measure(args: argparse.Namespace, variants: list[tuple[Workload, list[str], int]]) -> list[list[Cost]]:
    """Run each (workload, flags, cores) in turn, several times over, and return the costs of each."""
    runs: list[list[Cost]] = [[] for _ in variants]
    with tempfile.TemporaryDirectory() as scratch:
        folders = {id(w): Path(scratch, str(i)) for i, (w, _, _) in enumerate(variants)}
        for w in {id(w): w for w, _, _ in variants}.values():
            folders[id(w)].mkdir()
            w.save(folders[id(w)])
        for _ in range(args.repeats):
            for costs, (w, flags, cores) in zip(runs, variants):
                printed, megabytes = with_peak_memory([args.ours, *flags, *["-warm"] * w.drifts, str(folders[id(w)]), scratch], cores)
                costs.append(Cost(statistics.median(json.loads(printed)["seconds"][1:]), megabytes))
    return runs


def ratio(above: list[Cost], below: list[Cost]) -> Cost:
    """Return the median ratios of runs that followed one another, and so met the same load on the machine."""
    return Cost(statistics.median(a.seconds / b.seconds for a, b in zip(above, below)),
                statistics.median(a.megabytes / b.megabytes for a, b in zip(above, below)))


def tenfold_batch(w: Workload) -> Workload:
    def repeat(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: np.tile(v, (1, 10, 1)) if v.ndim == 3 else v for name, v in arrays.items()}

    return replace(w, batch=10 * w.batch, values=repeat(w.values), cotangents=repeat(w.cotangents))


def growth(large: list[Cost], small: list[Cost]) -> str:
    factor = ratio(large, small)
    return f"{factor.seconds:.1f}×, {factor.megabytes:.1f}×"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=list(WORKLOADS))
    parser.add_argument("--ours", required=True, help="the step program")
    parser.add_argument("--repeats", type=int, default=9)
    args = parser.parse_args()
    print("| Workload | Backward ÷ forward | Two cores ÷ one | Ten times the batch: time, memory | Peak MB | Moreau's peak MB |")
    print("| --- " * 6 + "|")
    for name in args.workloads:
        w = make(name, 0, 1)
        larger: list[tuple[Workload, list[str], int]] = [(tenfold_batch(w), [], 2)] if w.batch > 1 else []
        single, both, forward, *wide = measure(args, [(w, [], 1), (w, [], 2), (w, ["-forward"], 2), *larger])
        _, moreau = with_peak_memory([sys.executable, "-c", MOREAU, name])
        print(f"| {name} | {ratio(both, forward).seconds - 1:.0%} | {ratio(single, both).seconds:.2f}× "
              f"| {growth(wide[0], both) if wide else '–'} | {statistics.median(c.megabytes for c in both):.0f} | {moreau:.0f} |", flush=True)
    if "control" in args.workloads:
        short, long = measure(args, [(make("control", 0, scale), [], 2) for scale in (1, 10)])
        print(f"\nTen times the horizon of control, in time and memory: {growth(long, short)}")


if __name__ == "__main__":
    main()
