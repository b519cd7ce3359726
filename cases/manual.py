"""The field tables of docs/case-format.md. Refresh them with: python -m cases.manual FILE"""

import sys
from collections.abc import Iterable
from pathlib import Path

from cases.schema import Field
from cases.schema.fields import SETTINGS, TABLES

MARK = "<!-- The rest of this page is generated from cases/schema/fields.py. -->\n"


def _table(first_title: str, fields: Iterable[Field]) -> str:
    lines = [f"| {first_title} | Unit | If blank | Meaning |", "|---|---|---|---|"]
    for field in fields:
        default = "" if field.default is None else str(field.default).lower()
        name = field.name if " " in field.name else f"`{field.name}`"
        blank = "**required**" if field.required else default
        lines.append(f"| {name} | {field.unit} | {blank} | {field.meaning} |")
    return "\n".join(lines)


def field_reference() -> str:
    parts = ["## case.toml", _table("Setting", SETTINGS)]
    for table in TABLES.values():
        fields = (*table.fields, table.wide) if table.wide else table.fields
        parts += [f"## {table.name}.csv", f"{table.meaning}.", _table("Column", fields)]
    return "\n" + "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    page = Path(sys.argv[1])
    prose = page.read_text(encoding="utf-8").split(MARK)[0]
    page.write_text(prose + MARK + field_reference(), encoding="utf-8")
