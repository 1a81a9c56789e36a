"""The reference page for the tables, from their one description. Prints docs/tables.md."""

from warehouse.schema import RELATIONS
from warehouse.schema.table import Macro

_HEAD = """# Tables

Everything in `bsli.duckdb`; [useful queries](sql.md) has examples. The same text is stored in the file as comments.
Most work needs only [decisions](#decisions), [decision_steps](#decision_steps), [gate_results](#gate_results) and
[action_values](#action_values). This page is written by `python -m warehouse.schema.manual`.
"""


def page() -> str:
    """Relations with the same columns share a section, under the shortest of their names."""
    sections: dict[object, list[str]] = {}
    described = {relation.name: relation for relation in RELATIONS}
    macros = ["\n## Table functions\n\n| Function | Gives |\n|---|---|"]
    for relation in RELATIONS:
        if isinstance(relation, Macro):
            macros.append(f"| `{relation.name}({', '.join(relation.parameters)})` | {relation.comment} |")
        else:
            sections.setdefault(tuple(relation.columns), []).append(relation.name)
    lines = [_HEAD.rstrip()]
    for names in sections.values():
        first, *others = (described[name] for name in sorted(names, key=len))
        assert not isinstance(first, Macro)
        lines += [f"\n## {first.name}\n\n{first.comment}"]
        lines += [f"\n`{other.name}` has the same columns. {other.comment}" for other in others]
        lines += ["\n| Column | Type | Meaning |\n|---|---|---|"]
        lines += [f"| `{c.name}` | {c.type.removesuffix(' NOT NULL')} | {c.comment} |" for c in first.columns]
    return "\n".join([*lines, *macros])


if __name__ == "__main__":
    print(page())
