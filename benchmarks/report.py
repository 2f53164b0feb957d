"""Puts measured tables into the validation pages, between <!-- name --> and <!-- /name -->."""

import re
from pathlib import Path

RESULTS = Path(__file__).parent / "results"
DOCS = Path(__file__).parents[1] / "docs/validation"


def markdown(table):
    rows = [list(table.columns), ["---"] * len(table.columns), *table.astype(object).values]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def write_section(page, name, text):
    path, marked = DOCS / page, f"(<!-- {name} -->\n).*?(<!-- /{name} -->)"
    new, found = re.subn(marked, lambda m: f"{m[1]}{text}\n{m[2]}", path.read_text(), flags=re.S)
    if found != 1:
        raise SystemExit(f"{path} needs exactly one section marked {name}")
    path.write_text(new)
