"""Why no schedule exists: direct checks first, then the smallest relaxation."""

from uc.model import formulate, to_program
from uc.model.reasons import Reason
from uc.search.ac.state import AcSearchState
from uc.search.infeasibility.ac import ac_reasons
from uc.search.infeasibility.elastic import elastic_reasons
from uc.search.state import SearchState


def explain(state: SearchState) -> list[Reason]:
    """For a search that ended without a schedule. Empty if it only ran out of time."""
    form, program, context = state.problem.form, state.problem.program, state.context
    record = state.record
    is_of_the_grid = isinstance(state, AcSearchState) and state.relaxation_proved_infeasibility
    if record.nearest_miss and (is_of_the_grid or not record.is_infeasible):
        return ac_reasons(form, record.nearest_miss.dispatch)
    if not record.is_infeasible:
        return []
    if form.presolved:  # every limit needs its own row, to be able to give way
        form = formulate(form.case, form.options, context.families, presolved=False)
        program = to_program(form)
    return elastic_reasons(form, program, context)
