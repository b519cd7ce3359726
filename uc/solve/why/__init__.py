"""Why no schedule exists: direct checks first, then the smallest relaxation."""

from uc.solve.loop import Search
from uc.solve.why.ac import ac_reasons
from uc.solve.why.elastic import elastic_reasons
from uc.solve.why.reason import Reason


def explain(search: Search) -> list[Reason]:
    """For a search that ended without a schedule, although the direct checks found nothing."""
    if search.nearest_miss and (search.ac_infeasible or not search.infeasible):
        return ac_reasons(search.form, search.nearest_miss.dispatch)
    return elastic_reasons(search.form, search.program, search.clock) if search.infeasible else []
