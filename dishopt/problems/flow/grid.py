"""DC power flow as a flow problem: flows in MW, and prices that are minus the angles in radians."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from dishopt.arrays import Array
from dishopt.data.file import File
from dishopt.data.matpower.case import read_case
from dishopt.errors import InputError, require
from dishopt.network.incidence import Incidence
from dishopt.problems.flow.problem import FlowEdge, FlowProblem
from dishopt.text import label

_LOAD, _GENERATOR, _SLACK, _ISOLATED = 1, 2, 3, 4


def grid_problem(file: File) -> FlowProblem:
    case, name = read_case(file), file.name
    buses: dict[str, dict[str, Any]] = {}
    supplies: dict[str, float] = {}
    for row in _rows(case.bus):
        bus, place = label(row["bus"]), f"Line {row['line']:.0f} of {name}"
        require(bus not in buses, f"{place} repeats bus {bus}.")
        known = row["type"] in (_LOAD, _GENERATOR, _SLACK, _ISOLATED)
        require(known, f"{place} gives bus {bus} the type {row['type']:g}: give 1, 2, 3 or 4.")
        buses[bus] = row | {"generates": False}
        if row["type"] != _ISOLATED:
            supplies[bus] = -row["Pd"] - row["Gs"]

    def bus_in(row: dict[str, Any], column: str) -> str:
        if (bus := label(row[column])) not in buses:
            raise InputError(f"Line {row['line']:.0f} of {name} names bus {bus}, which it lacks.")
        return bus

    for row in _rows(case.gen):
        if (bus := bus_in(row, "bus")) in supplies and row["status"] > 0:
            supplies[bus] += row["Pg"]
            buses[bus]["generates"] = True
    edges = []
    for row in _rows(case.branch):
        source, target = bus_in(row, "from"), bus_in(row, "to")
        idle = row["status"] <= 0 or source not in supplies or target not in supplies
        shift, quadratic = (
            math.radians(row["angle"]),
            row["x"] * (row["ratio"] or 1) / case.base_mva,
        )
        edges.append(FlowEdge(source, target, shift, quadratic, out_of_service=idle))
    idle_count = sum(edge.out_of_service for edge in edges)
    notes = {
        f"branches out of service, with a flow of 0: {idle_count}": idle_count,
        f"isolated buses (type 4), left out: {len(buses) - len(supplies)}": buses.keys() - supplies,
        "its DC lines are left out": case.dc_lines,
    }
    slacks: dict[str, float] = {}
    islands = _islands(list(supplies), edges)
    for island in islands:
        chosen, note = _slacks({bus: buses[bus] for bus in island}, supplies, len(islands) == 1)
        require(chosen, _no_slack(name, island, len(islands) == 1))
        slacks |= {bus: math.radians(buses[chosen[0]]["Va"] - buses[bus]["Va"]) for bus in chosen}
        notes[note] = note
    warnings = tuple(f"{name}: {note}." for note, applies in notes.items() if applies)
    if len(slacks) != 1 or any(e.quadratic <= 0 and not e.out_of_service for e in edges):
        return FlowProblem(tuple(edges), supplies, "", name, warnings, slacks)
    (slack,) = slacks
    supplies[slack] = -sum(value for bus, value in supplies.items() if bus != slack)
    return FlowProblem(tuple(edges), supplies, slack, name, warnings)


def _islands(buses: list[str], edges: list[FlowEdge]) -> list[list[str]]:
    places = {bus: place for place, bus in enumerate(buses)}
    ends = [(places[e.source], places[e.target]) for e in edges if not e.out_of_service]
    network = Incidence(len(buses), *np.array(ends, dtype=int).reshape(-1, 2).T)
    islands = defaultdict(list)
    for bus, island in zip(buses, network.islands().tolist(), strict=True):
        islands[island].append(bus)
    return list(islands.values())


def _slacks(
    island: dict[str, dict[str, Any]], supplies: dict[str, float], whole: bool
) -> tuple[list[str], str]:
    """The buses that take an island's balance, and a note if they are not the ones it names.

    As in MATPOWER, a slack needs a generator in service, or the first PV bus takes its place.
    """
    named = [bus for bus, row in island.items() if row["type"] == _SLACK]
    idle = ", ".join(bus for bus in named if not island[bus]["generates"])
    fault = f"slack bus {idle} has no generator in service" if idle else "no bus has the type 3"
    if working := [bus for bus in named if island[bus]["generates"]]:
        return working, idle and f"{fault}, so it counts as a load bus"
    spare = [bus for bus, row in island.items() if row["type"] == _GENERATOR and row["generates"]]
    if spare and (named or whole):
        return spare[:1], f"{fault}, so bus {spare[0]} takes the balance"
    if named:
        return named, f"{fault}, but takes the balance, for no PV bus can"
    if any(supplies[bus] for bus in island):
        return [], ""
    first = next(iter(island))
    return [first], f"no path leads from bus {first} to a slack bus, so its angle is taken as 0"


def _no_slack(name: str, island: list[str], whole: bool) -> str:
    if whole:
        return f"{name} has no slack bus: give one bus the type 3."
    listed = ", ".join(map(repr, island[:5])) + f" and {len(island) - 5} more" * (len(island) > 5)
    return (
        f"There is an island in {name}: no path leads from {listed} to a slack bus. Give one of "
        "its buses the type 3, or all of them the type 4, or put a branch back in service."
    )


def _rows(table: dict[str, Array]) -> Iterator[dict[str, Any]]:
    for row in zip(*(column.tolist() for column in table.values()), strict=True):
        yield dict(zip(table, row, strict=True))
