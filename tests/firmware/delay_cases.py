"""For each delay of a part, the inputs that start it and those that end the status."""

from dataclasses import replace
from typing import NamedTuple

from packguard.chip.pins import Pins


class Case(NamedTuple):
    """`fault` starts the delay; the pack answers the open gate with `answer`; `release` ends the status."""

    symbol: str
    label: str
    gate: str
    fault: Pins
    answer: Pins
    release: Pins
    sensed_at: str
    released_at: str


def cases(part):
    """Each delay of the part. Cells are stepped 0.2 V past their limit, as in the datasheets."""
    rest = Pins((3.7,) * part.cells)
    top, loaded = f"tap{part.cells}", replace(rest, vm_v=rest.vdd_v)
    found = []

    def add(symbol, gate, sensed_at, fault, answer=None, release=rest, released_at=None, label=None):
        fault = replace(rest, **fault)
        label = label or "t" + symbol[1:].upper()
        released_at = released_at or (sensed_at if answer is None else "vm")
        found.append(Case(symbol, label, gate, fault, answer or fault, release, sensed_at, released_at))

    def between(low, high):
        return (part[low] + part[high]) / 2

    if "vshort" in part:
        add("tshort", "do", "vini", {"vini_v": 1.5 * part["vshort"]}, loaded)
        second = "vdiov2" if "vdiov2" in part else "vshort"
        add("tdiov1", "do", "vini", {"vini_v": between("vdiov1", second)}, loaded)
        charging = {"vini_v": 1.5 * part["vciov"]}
        add("tciov", "co", "vini", charging, replace(rest, vm_v=-1), replace(rest, vm_v=0.7))
    if "vshort2" in part:
        add("tshort", "do", "vm", {"vm_v": rest.vdd_v}, label="short 2")
    if "vdiov2" in part:
        add("tdiov2", "do", "vini", {"vini_v": between("vdiov2", "vshort")}, loaded)
    if "viov2" in part:
        add("tiov2", "do", "vm", {"vm_v": 1.6})
        add("tiov1", "do", "vm", {"vm_v": between("viov1", "viov2")})
    if "vcu" in part:
        add("tcu", "co", top, {"cells_v": (part["vcu"] + 0.2, *rest.cells_v[1:])})
        add("tdl", "do", top, {"cells_v": (part["vdl"] - 0.2, *rest.cells_v[1:])})
    if "tctl" in part:
        add("tctl", "do", "ctl", {"ctl_v": rest.vdd_v})
    if "tpsi" in part:
        add("tpsi", "do", "psi", {"psi_v": 0.0})
    return {case.label: case for case in found}


def shortest_settings(board):
    """Of tDIOV2 and tCIOV. guard-5s refuses the datasheets' 4 ms."""
    return tuple(f"{symbol}={8 if board == 'guard-5s' else 4}ms" for symbol in ("tdiov2", "tciov"))
