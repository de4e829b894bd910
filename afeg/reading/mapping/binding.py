"""Finds each of a mapping's tables among the files, by its columns and not by its name."""

from dataclasses import replace
from pathlib import PurePath

from afeg.reading.headings import key_of
from afeg.reading.mapping.decisions import Column, Holds, TableMapping
from afeg.reading.table import UNNAMED, Table
from runtime.errors import AfegError
from runtime.wording import listed

Bound = list[tuple[Table, TableMapping]]


def bind(plans: tuple[TableMapping, ...], tables: list[Table]) -> tuple[Bound, list[Table]]:
    """Each table with its mapping, in the mapping's order, and the tables that it says nothing about.

    Further tables with the same columns are read alike, as when each week or each interview has a file.
    """
    likeness = {
        (mine, theirs): _likeness(plan, _as_headed(plan, table))
        for mine, plan in enumerate(plans)
        for theirs, table in enumerate(tables)
    }
    chosen: dict[int, int] = {}
    ranked = sorted(likeness, key=likeness.__getitem__, reverse=True)
    for mine, theirs in ranked:
        if likeness[mine, theirs][1] > 0 and theirs not in chosen and mine not in chosen.values():
            chosen[theirs] = mine
    for mine, theirs in ranked:
        twins = {(plan.holds, plan.cases) for plan in plans if plan.columns.keys() == plans[mine].columns.keys()}
        if likeness[mine, theirs][:2] == (True, 1) and len(twins) == 1:
            chosen.setdefault(theirs, mine)
    alike = [(plans[mine].holds, plans[mine].columns.keys()) for mine in chosen.values()]
    for plan in plans:
        if plan.holds is not Holds.NOTHING and (plan.holds, plan.columns.keys()) not in alike:
            raise AfegError(
                f"The mapping reads a table of {plan.holds} with the columns {listed(plan.needed or plan.columns)}, "
                "and none of the files is that. Give it too. Or take its [[table]] out of the file given as `mapping=`."
            )
    order = sorted(chosen, key=lambda theirs: (chosen[theirs], theirs))
    bound = [_fitted(plans[chosen[theirs]], tables[theirs]) for theirs in order]
    return bound, [table for theirs, table in enumerate(tables) if theirs not in chosen]


def _as_headed(plan: TableMapping, table: Table) -> Table:
    """A mapping overrules what the first row looks like: by ``header``, or by naming its cells as headings."""
    unheaded = all(name.startswith(UNNAMED) for name in plan.columns) and plan.columns.keys().isdisjoint(table.columns)
    if not plan.header or (plan.columns and unheaded):
        return table.headless()
    return table.headed() if plan.columns.keys().isdisjoint(table.columns) else table


def _likeness(plan: TableMapping, table: Table) -> tuple[bool, float, bool]:
    mine, theirs = set(map(key_of, plan.columns)), set(map(key_of, table.columns))
    share = len(mine & theirs) / max(len(mine | theirs), 1)
    complete = theirs.issuperset(map(key_of, plan.needed)) and share >= 0.5
    return complete, share, key_of(PurePath(plan.name).name) == key_of(PurePath(table.name).name)


def _fitted(plan: TableMapping, table: Table) -> tuple[Table, TableMapping]:
    """A heading that differs only in case or punctuation takes the mapping's spelling. A new column is open."""
    table = _as_headed(plan, table)
    spare = table.without(plan.columns)
    spelt = {own: name for name in plan.columns if name not in table.columns and (own := spare.find(name))}
    table = replace(
        table,
        columns={spelt.get(name, name): cells for name, cells in table.columns.items()},
        labelled=frozenset(spelt.get(name, name) for name in table.labelled),
    )
    new = [name for name in table.columns if name not in plan.columns]
    if gone := [name for name in plan.needed if name not in table.columns]:
        uses = ", ".join(f'"{name}" ({plan.columns[name].use})' for name in gone[:8])
        hint = f" It has {listed(new)}, which the mapping does not." if new else ""
        raise AfegError(
            f"{table.name} has no column {uses}, which the mapping reads.{hint} Restore the heading. "
            "Or change it in the file given as `mapping=`."
        )
    kept = {name: column for name, column in plan.columns.items() if name in table.columns}
    return table, replace(plan, name=table.name, columns=kept | dict.fromkeys(new, Column(why="it is new")))
