"""Print projections onto the exponential and power cones at awkward points, as JSON lines.

    pip install mpmath && python extremes.py COUNT SEED > extremes.jsonl

Points have any scale from 1e-150 to 1e150, entries of very different sizes, or lie near a boundary.
Projections come from bisection in 120 digits, and Jacobians from their differences.
"""

import json
import random
import sys
from collections.abc import Callable
from typing import Any

from mpmath import exp, fprod, mp, mpf, norm, sqrt

mp.dps = 120
Vector = list[Any]


def bisect(rising: Callable[[Any], Any], low: Any, high: Any) -> Any:
    for _ in range(250):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return low


def exponential(v: Vector) -> Vector:
    x, y, z = v
    if y > 0 and y * exp(x / y) <= z:
        return v
    if x > 0 and x * exp(y / x - 1) <= -z:
        return [0, 0, 0]
    if x <= 0 and y <= 0:
        return [x, 0, max(z, 0)]
    low = 1 - y / x if x > 0 else min(x / y, 0) - 1000
    high = x / y if y > 0 else low + 1000
    rho = bisect(lambda r: ((r - 1) * x + y) * exp(r) - (x - r * y) * exp(-r) - (r * r - r + 1) * z, low, high)
    ray = [rho, 1, exp(rho)]
    length = max(mp.fdot(ray, v), 0) / mp.fdot(ray, ray)
    return [length * entry for entry in ray]


def power(alphas: Vector, v: Vector) -> Vector:
    xs, z = v[: len(alphas)], v[len(alphas):]
    w = norm(z)

    def mean(entries: Vector) -> Any:
        return fprod(entry**alpha for entry, alpha in zip(entries, alphas))

    def parts(log_ratio: Any) -> tuple[Vector, Any]:
        r, s = w / (1 + exp(log_ratio)), w / (1 + exp(-log_ratio))
        larger = [(abs(x) + sqrt(x * x + 4 * alpha * r * s)) / 2 for x, alpha in zip(xs, alphas)]
        return [f if x > 0 else alpha * r * s / f for f, x, alpha in zip(larger, xs, alphas)], r

    def excess(log_ratio: Any) -> Any:
        f, r = parts(log_ratio)
        return mean(f) - r

    if min(xs) >= 0 and mean(xs) >= w:
        return v
    if max(xs) <= 0 and mean([-x / alpha for x, alpha in zip(xs, alphas)]) >= w:
        return [0] * len(v)
    f, r = parts(bisect(excess, mpf(-1000), mpf(1000)))
    return f + [r / w * entry for entry in z]


def awkward(project: Callable[[Vector], Vector], dim: int) -> Vector:
    spread = random.choice([0, 1, 3, 8, 20])
    v = [mpf(random.gauss(0, 1) * 10 ** random.uniform(-spread, 0)) for _ in range(dim)]
    p = project(v)
    rest = [a - b for a, b in zip(v, p)]
    if norm(p) and norm(rest) and random.random() < 0.5:
        near, away = random.choice([(p, rest), (rest, p)])
        step = random.choice([-1, 1, 1]) * 10 ** random.uniform(-12, -1) * norm(near) / norm(away)
        v = [a + step * b for a, b in zip(near, away)]
    scale = 10 ** random.uniform(-150, 150) / max(map(abs, v))
    return [mpf(float(entry * scale)) for entry in v]


def differences(project: Callable[[Vector], Vector], v: Vector) -> list[list[float]]:
    step, centre = norm(v) * mpf(10) ** -45, project(v)
    moved = (project([entry + step * (i == j) for j, entry in enumerate(v)]) for i in range(len(v)))
    return [[round(float((a - b) / step), 12) for a, b in zip(row, centre)] for row in moved]


def case() -> dict[str, Any] | None:
    """Return a case, or None if its Jacobian would change when the point is rounded."""
    alpha = random.choice([0.5, 0.001, 0.999, round(random.uniform(0.01, 0.99), 2), 0.25])
    cone, dim, project = random.choices([
        ({"ExponentialConeT": []}, 3, exponential),
        ({"PowerConeT": alpha}, 3, lambda v: power([mpf(alpha), 1 - mpf(alpha)], v)),
        ({"GenPowerConeT": [[0.125, 0.25, 0.625], 2]}, 5, lambda v: power([mpf(k) / 8 for k in (1, 2, 5)], v)),
    ], [5, 4, 1])[0]
    v = awkward(project, dim)
    if min(map(abs, v)) < 1e-35 * norm(v):
        return None
    jacobian = differences(project, v)
    nudged = differences(project, [entry * (1 + mpf(random.gauss(0, 1e-14))) for entry in v])
    if any(abs(a - b) > 1e-7 for rows in zip(jacobian, nudged) for a, b in zip(*rows)):
        return None
    return {"cone": cone, "point": list(map(float, v)), "projection": list(map(float, project(v))), "jacobian": jacobian}


if __name__ == "__main__":
    count, seed = map(int, sys.argv[1:])
    random.seed(seed)
    while count:
        if found := case():
            print(json.dumps(found, separators=(",", ":")), flush=True)
            count -= 1
