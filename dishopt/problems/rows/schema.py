"""Gives each agent its rows, and agrees one schema from their summaries."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from dishopt.arrays import Array
from dishopt.data.agreement import agree_columns
from dishopt.data.cleaning import Selection, clean, require_levels
from dishopt.data.encoding import Feature, agree_features
from dishopt.data.partition import split_rows
from dishopt.data.summary import ColumnSummary, merge
from dishopt.data.table import NUMBER, Table, take_sparse
from dishopt.engine.plan import Procedure
from dishopt.engine.protocol import Member, expect
from dishopt.errors import PeerError
from dishopt.problems.rows.problem import Source
from dishopt.problems.rows.requests import (
    DescribeSite,
    Description,
    ReadSite,
    SiteOutline,
    TakeRows,
)


def _shares(table: Table, parts: Sequence[Array]) -> list[TakeRows]:
    sparse = list(takewhile(lambda column: column.positions is not None, table.columns))
    rest = replace(table, columns=table.columns[len(sparse) :])
    blocks = take_sparse(sparse, parts) if sparse else [None] * len(parts)
    return [TakeRows(rest.take(part), block) for part, block in zip(parts, blocks, strict=True)]


@dataclass(frozen=True)
class Schema:
    features: tuple[Feature, ...]
    target: ColumnSummary
    rows: list[int]
    """Of each agent."""
    warnings: list[str]


def agree_schema(
    source: Source, selection: Selection, members: Sequence[Member], seed: int
) -> Procedure[Schema]:
    """Afterwards each agent's workspace holds its table, with the target as the last column."""
    if source.site_files:
        names = map(source.site_file, range(len(members)))
        replies = yield [ReadSite(name, source.layout, selection) for name in names]
        outlines = [reply.outline for reply in expect(SiteOutline, replies, members)]
        agreed, warnings = agree_columns(outlines, selection)
        replies = yield [DescribeSite(tuple(agreed), selection)] * len(members)
    else:
        table, warnings = clean(source.read(), selection)
        agreed = [column.name for column in table.columns[:-1]]
        parts = split_rows(table.rows, [member.cpus for member in members], source.split, seed)
        replies = yield _shares(table, parts)
    descriptions = expect(Description, replies, members)
    for member, description in zip(members, descriptions, strict=True):
        if not _describes(description, [*agreed, selection.target]):
            raise PeerError(f"{member.name} sent a summary that does not fit the agreed columns.")
        warnings += description.warnings
    rows = [description.rows for description in descriptions]
    *columns, target = map(merge, zip(*(d.columns for d in descriptions), strict=True))
    for column in (*columns, target):
        require_levels(column.name, len(column.levels), "over all sites")
    if source.site_files:
        warnings += _coding_warnings(descriptions, members)
    features, gaps = agree_features(columns, sum(rows))
    return Schema(features, target, rows, warnings + gaps)


def _describes(description: Description, names: list[str]) -> bool:
    columns, rows = description.columns, description.rows
    return (
        [column.name for column in columns] == names
        and 0 < rows == columns[-1].present
        and all(c.present <= rows and not c.squares < 0 for c in columns)
        and all(sum(c.levels.values()) == c.present for c in columns if c.levels)
    )


def _coding_warnings(
    descriptions: Sequence[Description], members: Sequence[Member]
) -> Iterator[str]:
    """For a column such as 0/1 at one site and no/yes at another."""
    for parts in zip(*(description.columns for description in descriptions), strict=True):
        sites = [
            (m.name, part.levels) for m, part in zip(members, parts, strict=True) if part.levels
        ]
        coded = [name for name, levels in sites if all(map(NUMBER.fullmatch, levels))]
        worded = [name for name, levels in sites if not any(map(NUMBER.fullmatch, levels))]
        if coded and worded:
            yield (
                f"{parts[0].name}: its categories are numbers at {coded[0]} but words at "
                f"{worded[0]}, and all count as different."
            )
