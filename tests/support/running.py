"""`uc.solve` with the parts that only a test replaces."""

from dataclasses import replace

import uc
from uc.model import FAMILIES
from uc.model.fleet import build_fleet
from uc.options import Options
from uc.report.text.words import headline
from uc.run import run
from uc.search.context import Context
from uc.search.lagrangian.dual import maximise_dual
from uc.search.lagrangian.function import DualFunction


def solve_with(
    case, tuning=None, families=FAMILIES, solvers=None, network=None, threads=None, **options
):
    """`solvers` is a subclass of `Solvers`. The options are the fields of `Options`."""
    case = uc.load(case)
    options = Options.for_case(case, network, **options)
    context = Context.start(options, tuning=tuning, families=families, threads=threads)
    if solvers:
        context = replace(context, solvers=solvers(**vars(context.solvers)))
    return run(case, options, context)


def said(result):
    return " ".join(headline(result))


def dual_of(case, tuning, network="none", n_1=False):
    """The raw outcome of the Lagrangian relaxation, before any search."""
    options = Options(network=network, n_1=n_1, gap=1e-4)
    function = DualFunction(case, options, build_fleet(case), Context.start(options, tuning=tuning))
    return maximise_dual(function, tuning, lambda _: False)
