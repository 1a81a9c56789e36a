"""One description of each relation, which yields its DDL and its comments."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bsli.catalog.declarations import Column as Column


def literal(text: str) -> str:
    """`text` as an SQL string, for statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def read_sql(name: str) -> str:
    return (Path(__file__).parent / "sql" / f"{name}.sql").read_text(encoding="utf-8")


@dataclass(frozen=True)
class Table:
    name: str
    comment: str
    columns: Sequence[Column]

    def definition(self) -> str:
        columns = ", ".join(f'"{column.name}" {column.type}' for column in self.columns)
        return f"CREATE TABLE IF NOT EXISTS {self.name} ({columns})"

    def comments(self) -> list[str]:
        return [f"COMMENT ON TABLE {self.name} IS {literal(self.comment)}", *_column_comments(self)]


@dataclass(frozen=True)
class View:
    name: str
    comment: str
    sql: str
    columns: Sequence[Column]

    def definition(self) -> str:
        return f"CREATE OR REPLACE VIEW {self.name} AS {self.sql}"

    def comments(self) -> list[str]:
        return [f"COMMENT ON VIEW {self.name} IS {literal(self.comment)}", *_column_comments(self)]


@dataclass(frozen=True)
class Macro:
    """A table macro: a view with parameters."""

    name: str
    comment: str
    sql: str
    parameters: Sequence[str]

    def definition(self) -> str:
        return f"CREATE OR REPLACE MACRO {self.name}({', '.join(self.parameters)}) AS TABLE {self.sql}"

    def comments(self) -> list[str]:
        return [f"COMMENT ON MACRO TABLE {self.name} IS {literal(self.comment)}"]


Relation = Table | View | Macro


def _column_comments(relation: Table | View) -> list[str]:
    return [
        f'COMMENT ON COLUMN {relation.name}."{column.name}" IS {literal(column.comment)}' for column in relation.columns
    ]
