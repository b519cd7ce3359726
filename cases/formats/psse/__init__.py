"""PSS/E RAW files, revisions 30 to 35. See docs/psse.md."""

from cases.case import Case
from cases.errors import Findings
from cases.formats.builder import Builder
from cases.formats.psse.branches import add_branches
from cases.formats.psse.buses import add_bus_equipment, add_buses
from cases.formats.psse.converters import add_converters
from cases.formats.psse.grid import Grid
from cases.formats.psse.records import parse


def read_raw(text: str, source: str, name: str, findings: Findings) -> Case:
    from cases.formats.psse.saved_voltages import saved_voltages_differ  # a slow import

    grid = Grid(parse(text, source, findings), Builder(source, findings))
    add_bus_equipment(grid)
    add_branches(grid)
    add_converters(grid)
    add_buses(grid)
    grid.report()
    case = grid.built.case(name=name, base_mva=grid.base_mva)
    if how := saved_voltages_differ(grid, case):
        grid.built.warn(
            f"a power flow of this case does not reproduce the file's saved voltages: {how}. "
            "Either the file is not solved, or equipment that is simplified here matters"
        )
        return grid.built.case(name=name, base_mva=grid.base_mva)
    return case
