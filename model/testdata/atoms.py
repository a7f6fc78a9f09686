"""Writes atoms.json: CVXPY's solutions for the table in atoms_test.go.

    pip install cvxpy && python atoms.py > atoms.json

For each convex f it solves: minimise weight·f(u) + ½‖x − target‖², where u = A·x + b for a vector x,
or u = x + b for a symmetric matrix x.
"""

import json
from collections.abc import Callable

import cvxpy as cp
import numpy as np

Function = Callable[[cp.Expression], cp.Expression]
WEIGHT = 0.3
M = np.array([[2, 1, 0, 0], [1, 2, 1, 0], [0, 1, 2, 0.5], [0, 0, 0.5, 1]])
RANK_ONE = np.outer([1, -2, 0.5, 1], [1, -2, 0.5, 1])

ANY_SIGN: dict[str, Function] = {
    "Abs": lambda u: np.arange(1, 5) @ cp.abs(u),
    "Max": cp.max,
    "Min": lambda u: -cp.min(u),
    "Maximum": lambda u: cp.sum(cp.maximum(u, -2 * u, 0.6)),
    "Minimum": lambda u: -cp.sum(cp.minimum(u, 0.2)),
    "Pos": lambda u: cp.sum(cp.pos(u)),
    "Norm1": cp.norm1,
    "Norm2": cp.norm2,
    "NormInf": cp.norm_inf,
    "Norm 3": lambda u: cp.pnorm(u, 3),
    "Norm 1.5": lambda u: cp.pnorm(u, 1.5),
    "Square": lambda u: np.arange(1, 5) @ cp.square(u),
    "SumSquares": cp.sum_squares,
    "QuadForm": lambda u: cp.quad_form(u, M),
    "QuadForm concave": lambda u: -cp.quad_form(u, -M),
    "QuadForm singular": lambda u: cp.quad_form(u, RANK_ONE),
    "QuadForm diagonal": lambda u: cp.quad_form(u, np.diag([1.0, 0, 2, 3])),
    "Huber": lambda u: cp.sum(cp.huber(u, 0.7)),
    "Exp": lambda u: cp.sum(cp.exp(u)),
    "LogSumExp": cp.log_sum_exp,
    "Logistic": lambda u: cp.sum(cp.logistic(u)),
    "Pow 4": lambda u: cp.sum(cp.power(u, 4)),
    "Pow of Abs": lambda u: cp.sum(cp.power(cp.abs(u), 1.5)),
    "Square of Norm1": lambda u: cp.square(cp.norm1(u)),
    "Exp of SumSquares": lambda u: cp.exp(0.2 * cp.sum_squares(u)),
}
POSITIVE: dict[str, Function] = {
    "Log": lambda u: -cp.sum(cp.log(u)),
    "Entropy": lambda u: -cp.sum(cp.entr(u)),
    "RelativeEntropy": lambda u: cp.sum(cp.rel_entr(u[:2], u[2:])),
    "Sqrt": lambda u: -cp.sum(cp.sqrt(u)),
    "Pow 0.3": lambda u: -cp.sum(cp.power(u, 0.3)),
    "Pow 3": lambda u: cp.sum(cp.power(u, 3)),
    "Pow -1.5": lambda u: cp.sum(cp.power(u, -1.5)),
    "GeoMean": lambda u: -cp.geo_mean(u),
    "GeoMean weighted": lambda u: -cp.geo_mean(u, [1, 2, 3, 4]),
    "QuadOverLin": lambda u: cp.quad_over_lin(u[:3], u[3]),
    "Log of Min": lambda u: -cp.log(cp.min(u)),
}
SYMMETRIC: dict[str, Function] = {
    "LogDet": lambda u: -cp.log_det(u),
    "MaxEigenvalue": cp.lambda_max,
    "MinEigenvalue": lambda u: -cp.lambda_min(u),
}


def solve(f: Function, x: cp.Variable, u: cp.Expression, data: dict[str, np.ndarray]) -> dict[str, object]:
    problem = cp.Problem(cp.Minimize(WEIGHT * f(u) + cp.sum_squares(x - data["target"]) / 2))
    problem.solve(cp.SCS, eps=1e-11, max_iters=1_000_000)
    assert problem.status == cp.OPTIMAL
    arrays = {**data, "x": x.value}
    return {**{name: v.round(9).ravel().tolist() for name, v in arrays.items()},
            "weight": WEIGHT, "f": round(float(f(u).value), 9), "value": round(problem.value, 9)}


def main() -> None:
    rng = np.random.default_rng(1)
    cases = {}
    for name, f in (ANY_SIGN | POSITIVE).items():
        a, b = (np.eye(4) + 0.07 * rng.normal(size=(4, 4))).round(2), (0.1 * rng.normal(size=4)).round(2)
        target = rng.uniform(0.8, 2, 4).round(2) * (1 if name in POSITIVE else np.array([1, -1, 0.3, -0.6]))
        assert name not in POSITIVE or min(a @ target + b) > 0.1, "the target must be inside the domain"
        x = cp.Variable(4)
        cases[name] = solve(f, x, a @ x + b, {"A": a, "b": b, "target": target})
    for name, f in SYMMETRIC.items():
        noise = (0.2 * rng.normal(size=(3, 3))).round(2)
        b, target = noise + noise.T, np.diag([1.5, 2, 3]) + (0.2 * rng.normal(size=(3, 3))).round(2)
        x = cp.Variable((3, 3), symmetric=True)
        cases[name] = solve(f, x, x + b, {"b": b, "target": target})
    print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(case)}" for name, case in cases.items()) + "\n}")


if __name__ == "__main__":
    main()
