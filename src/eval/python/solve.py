"""Solves one cone program again and again with SCS, QOCO or Moreau, for `mod.rs`.

The first line on stdin is JSON. It names the solver and its settings, and gives the program: minimise
`sum(weights * x**2) / 2` subject to `rows @ x + s = right_side`, with `s` in the cones. Each request after
that is a new right side. Its reply is the solver's own reading of its time in seconds, 1 if it converged or
else 0, and `x`. All of those are 64-bit floats.
"""

import json
import sys
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Vector: TypeAlias = NDArray[np.float64]
Solve: TypeAlias = Callable[[Vector], tuple[float, bool, Vector]]


class Program:
    """With its rows in the order that the solvers want: equations, inequalities, then cones of three."""

    def __init__(self, setup: dict[str, Any]) -> None:
        kinds = np.array(setup["kinds"])
        self.order = np.argsort(kinds, kind="stable")
        self.equations, self.inequalities, in_cones = (int(np.sum(kinds == kind)) for kind in range(3))
        self.cones = [3] * (in_cones // 3)
        self.cost = sparse.diags(setup["weights"], format="csc")
        rows = sparse.csc_matrix(tuple(setup["rows"]), shape=(len(kinds), len(setup["weights"])))
        self.rows = rows.tocsr()[self.order].tocsc()
        self.right_side = np.array(setup["right_side"])[self.order]


def with_scs(program: Program, settings: dict[str, Any]) -> Solve:
    """It keeps its factorisation, and starts from its last solution."""
    import scs

    data = {
        "P": program.cost,
        "A": program.rows,
        "b": program.right_side,
        "c": np.zeros(program.cost.shape[0]),
    }
    cones = {"z": program.equations, "l": program.inequalities, "q": program.cones}
    solver = scs.SCS(data, cones, verbose=False, **settings)

    def solve(right_side: Vector) -> tuple[float, bool, Vector]:
        solver.update(b=right_side)
        result = solver.solve(warm_start=True)
        return result["info"]["solve_time"] / 1e3, result["info"]["status_val"] > 0, result["x"]

    return solve


def with_qoco(program: Program, settings: dict[str, Any]) -> Solve:
    """It keeps its symbolic factorisation. As an interior-point method, it has no warm start."""
    import qoco

    (rows, unknowns), split = program.rows.shape, program.equations
    equations = (program.rows[:split], program.right_side[:split])
    others = (program.rows[split:], program.right_side[split:])
    cones = (program.inequalities, len(program.cones), program.cones)
    solver = qoco.QOCO()
    solver.setup(
        unknowns,
        rows - split,
        split,
        program.cost,
        np.zeros(unknowns),
        *equations,
        *others,
        *cones,
        **settings,
    )

    def solve(right_side: Vector) -> tuple[float, bool, Vector]:
        solver.update_vector_data(b=right_side[:split], h=right_side[split:])
        result = solver.solve()
        return result.solve_time_sec, result.status.startswith("QOCO_SOLVED"), np.array(result.x)

    return solve


def with_moreau(program: Program, settings: dict[str, Any]) -> Solve:
    """It keeps its structure, and starts from its last solution, moved back to the central path."""
    import moreau

    cost, rows = program.cost.tocsr(), program.rows.tocsr()
    solver = moreau.CompiledSolver(
        rows.shape[1],
        rows.shape[0],
        cost.indptr,
        cost.indices,
        rows.indptr,
        rows.indices,
        cones=moreau.Cones(
            num_zero_cones=program.equations,
            num_nonneg_cones=program.inequalities,
            so_cone_dims=program.cones,
        ),
        settings=moreau.Settings(device="cpu", ipm_settings=moreau.IPMSettings(**settings)),
    )
    solver.setup(cost.data, rows.data)
    last = None

    def solve(right_side: Vector) -> tuple[float, bool, Vector]:
        nonlocal last
        result = solver.solve(np.zeros((1, rows.shape[1])), right_side[np.newaxis], warm_start=last)
        last = result.to_warm_start()
        return solver.info.solve_time, solver.info.status[0].name.endswith("Solved"), result.x[0]

    return solve


def main() -> None:
    setup = json.loads(sys.stdin.buffer.readline())
    program = Program(setup)
    solvers = {"SCS": with_scs, "QOCO": with_qoco, "Moreau": with_moreau}
    solve = solvers[setup["solver"]](program, setup["settings"])
    while request := sys.stdin.buffer.read(8 * len(program.order)):
        seconds, converged, unknowns = solve(np.frombuffer(request)[program.order])
        sys.stdout.buffer.write(np.concatenate(([seconds, converged], unknowns)).tobytes())
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
