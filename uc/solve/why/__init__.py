"""Why no schedule exists: direct checks first, then the smallest relaxation."""

from uc.model import formulate
from uc.model.fleet import build_fleet
from uc.model.formulation import Formulation
from uc.solve.compile import compile_model
from uc.solve.loop import Search
from uc.solve.why.ac import ac_reasons
from uc.solve.why.elastic import elastic_reasons
from uc.solve.why.reason import Reason


def explain(search: Search) -> list[Reason]:
    """For a search that ended without a schedule, although the direct checks found nothing."""
    if search.nearest_miss and (search.ac_infeasible or not search.infeasible):
        return ac_reasons(search.form, search.nearest_miss.dispatch)
    if not search.infeasible:
        return []
    form, program = search.form, search.program
    if form.lean:  # every limit needs its own row, to be able to give way
        form = formulate(Formulation(form.case, form.options, build_fleet(form.case), lean=False))
        program = compile_model(form.model, form.approximate)
    return elastic_reasons(form, program, search.clock)
