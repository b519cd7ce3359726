"""The tables of docs/options.md. Refresh them with: python -m uc.cli.manual docs/options.md"""

import sys
from collections import defaultdict
from pathlib import Path

from uc.cli.app import COMMANDS
from uc.cli.options.case_changes import CaseOptions
from uc.cli.options.expansion import help_of, options_of
from uc.options.declaration import HEADINGS, Option, declared

MARK = "<!-- The rest of this page is generated from the options' declarations. -->\n"


def option_reference() -> str:
    commands: dict[Option, list[str]] = defaultdict(list)
    for command in COMMANDS:
        for _, option in options_of(command).values():
            commands[option].append(f"`{command.__name__}`")
    tables: dict[str, list[str]] = {heading: [] for heading in HEADINGS}
    for option, names in commands.items():
        typed = f"`{', '.join(option.flags)} {option.metavar or ''}".strip() + "`"
        users = "all" if option in declared(CaseOptions) else ", ".join(names)
        default = option.default if type(option.default) in (int, float, str) else ""
        cells = (str(cell).replace("|", r"\|") for cell in (typed, users, default, help_of(option)))
        if not option.is_argument:
            tables[option.heading].append(f"| {' | '.join(cells)} |\n")
    tables["Of one study"] = tables.pop("Options")
    head = "| Option | Commands | Default | Meaning |\n|---|---|---|---|\n"
    return "".join(f"\n## {name}\n\n{head}{''.join(rows)}" for name, rows in tables.items() if rows)


if __name__ == "__main__":
    page = Path(sys.argv[1])
    prose = page.read_text(encoding="utf-8").split(MARK)[0]
    page.write_text(prose + MARK + option_reference(), encoding="utf-8")
