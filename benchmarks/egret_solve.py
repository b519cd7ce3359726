"""The peer: Egret's tight model of a PGLib-UC file on HiGHS. Prints its cost and bound as JSON.

python benchmarks/egret_solve.py FILE GAP SECONDS

Needs: pip install gridx-egret highspy
"""

import json
import logging
import math
import sys


def solve(path: str, gap: float, limit_s: float) -> dict[str, float | None]:
    from egret.models import unit_commitment
    from egret.parsers import pglib_uc_parser
    from pyomo.environ import SolverFactory

    logging.disable(logging.WARNING)  # Egret logs to stdout
    data = pglib_uc_parser.create_ModelData(path)
    model = unit_commitment.create_tight_unit_commitment_model(data)
    highs = SolverFactory("appsi_highs")
    highs.options["mip_rel_gap"] = gap
    highs.options["time_limit"] = limit_s
    outcome = highs.solve(model, load_solutions=False).problem
    figures = {"cost": outcome.upper_bound, "bound": outcome.lower_bound}
    return {
        name: value if value is not None and math.isfinite(value) else None
        for name, value in figures.items()
    }


if __name__ == "__main__":
    file, gap_text, limit_text = sys.argv[1:]
    print(json.dumps(solve(file, float(gap_text), float(limit_text))))
