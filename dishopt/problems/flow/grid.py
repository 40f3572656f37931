"""DC power flow as a flow problem: flows in MW, and prices that are minus the angles in radians."""

import math
from collections.abc import Iterator
from typing import Any

from dishopt.arrays import Array
from dishopt.data.file import File
from dishopt.data.matpower import read_case
from dishopt.errors import InputError, require
from dishopt.problems.flow.problem import FlowEdge, FlowProblem
from dishopt.text import label

_SLACK, _ISOLATED = 3, 4


def grid_problem(file: File) -> FlowProblem:
    case, name = read_case(file), file.name
    types: dict[str, float] = {}
    supplies: dict[str, float] = {}
    for row in _rows(case.bus):
        bus = label(row["bus"])
        require(bus not in types, f"Line {row['line']:.0f} of {name} repeats bus {bus}.")
        types[bus] = row["type"]
        if row["type"] != _ISOLATED:
            supplies[bus] = -row["Pd"] - row["Gs"]

    def bus_in(row: dict[str, Any], column: str) -> str:
        if (bus := label(row[column])) not in types:
            raise InputError(f"Line {row['line']:.0f} of {name} names bus {bus}, which it lacks.")
        return bus

    for row in _rows(case.gen):
        if (bus := bus_in(row, "bus")) in supplies and row["status"] > 0:
            supplies[bus] += row["Pg"]
    edges = []
    for row in _rows(case.branch):
        source, target = bus_in(row, "from"), bus_in(row, "to")
        idle = row["status"] <= 0 or source not in supplies or target not in supplies
        reactance = row["x"] * (row["ratio"] or 1)
        if not (idle or reactance > 0):
            raise InputError(
                f"The branch from bus {source} to bus {target}, on line {row['line']:.0f} of "
                f"{name}, has a {'negative' if reactance else 'zero'} reactance ({reactance:g}), "
                "so its cost is not strictly convex: merge it with a branch in series."
            )
        shift, quadratic = math.radians(row["angle"]), reactance / case.base_mva
        edges.append(FlowEdge(source, target, shift, quadratic, out_of_service=idle))
    slacks = [bus for bus in supplies if types[bus] == _SLACK]
    require(slacks, f"{name} has no slack bus: give one bus the type 3.")
    supplies[slacks[0]] = -sum(value for bus, value in supplies.items() if bus != slacks[0])
    idle_count = sum(edge.out_of_service for edge in edges)
    notes = {
        f"branches out of service, with a flow of 0: {idle_count}": idle_count,
        f"isolated buses (type 4), left out: {len(types) - len(supplies)}": types.keys() - supplies,
        "its DC lines are left out": case.dc_lines,
    }
    warnings = tuple(f"{name}: {note}." for note, applies in notes.items() if applies)
    problem = FlowProblem(tuple(edges), supplies, slacks[0], name, warnings)  # names islands first
    require(
        len(slacks) == 1,
        f"{name} has {len(slacks)} slack buses ({', '.join(slacks[:5])}): keep the type 3 on one.",
    )
    return problem


def _rows(table: dict[str, Array]) -> Iterator[dict[str, Any]]:
    for row in zip(*(column.tolist() for column in table.values()), strict=True):
        yield dict(zip(table, row, strict=True))
