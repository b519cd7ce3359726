from uc.cli.printing import AsJson, print_json


def cases(as_json: AsJson = False) -> None:
    """List the bundled cases."""
    from rich.console import Console
    from rich.table import Column, Table

    from cases.loading import BUNDLED, bundled_names, load

    rows = [
        {
            "case": name,
            "units": len(case.units),
            "buses": len(case.buses),
            "periods": len(case.periods),
            "description": case.name,
            "source": case.settings["source"],
        }
        for name in bundled_names()
        for case in [load(BUNDLED / name)]
    ]
    if as_json:
        print_json(rows)
        return
    counts = (Column(title, justify="right") for title in ("Units", "Buses", "Periods"))
    table = Table(Column("Case", no_wrap=True), *counts, "Description", "Source", box=None)
    for row in rows:
        table.add_row(*map(str, row.values()))
    Console().print(table)
