"""Refuses a pairing of board, part and cell that cannot work or does not protect, and says why."""

from typing import NamedTuple

from ...chip.catalogue import Part
from ...chip.catalogue.symbols import SHORT_LEVELS, printed
from ...chip.rules import Rules
from ...common.errors import InputError
from ...common.units import format_quantity
from ...firmware.ics import Chip, comparators
from ..accuracy.levels import PINS, TEST_CELL_V
from ..description.roles import HURRY_ROLE
from ..description.schema import Board
from ..release import make_config
from .delays import delays
from .power import sense_ohm


class Chemistry(NamedTuple):
    words: str
    full_v: float
    highest_vcu_v: float
    lowest_vdl_v: float


CHEMISTRIES = {
    "li-ion": Chemistry("an ordinary 4.2 V cell", 4.20, 4.30, 2.30),
    "lihv": Chemistry("a 4.35 V cell", 4.35, 4.45, 2.30),
    "lifepo4": Chemistry("a LiFePO4 cell", 3.65, 3.90, 2.00),
}


def vet(board: Board, part: Part, cell: str | None = None) -> list[str]:
    """Raises InputError for what is unsafe, and gives warnings for what may be."""
    warnings = check_reach(board, part)
    _check_current(board, part)
    _check_delays(board, part)
    warnings += _check_supply(board, part)
    return warnings + _check_latch(board) + _check_short(board, part) + _check_cell(part, cell)


def _volts(value: float) -> str:
    return format_quantity(round(value, 4), "V")


def check_reach(board: Board, part: Part) -> list[str]:
    """Every threshold must lie inside what its input can read."""
    for comparator in Rules(Chip(make_config(board, part)["settings"])).comparators:
        level_v = comparator.level_v(TEST_CELL_V * part.cells)
        reached = {PINS.get(comparator.signal, ""): level_v}
        if comparator.signal == comparators.HIGHEST:  # every cell may be this high at once
            taps = enumerate(board.taps(part.cells), 1)
            reached = {tap.name: level_v * (1 if tap.trimmed else number) for number, tap in taps}
        for name, volts in reached.items():
            source = board.inputs.get(name)
            symbol = f" ({printed(comparator.symbol)})" if comparator.symbol else ""
            if source and source.digital and not 0.5 < volts / source.switches_v < 1.5:
                raise InputError(
                    f"{part.name} compares {name.upper()} with {_volts(volts)}{symbol}, but {board.name}'s "
                    f"{name.upper()} is a switch that turns at {_volts(source.switches_v)}"
                )
            if source and not source.low < volts < source.high:
                raise InputError(
                    f"{part.name} compares {name.upper()} with {_volts(volts)}{symbol}, but {board.name} "
                    f"reads it only from {_volts(source.low)} to {_volts(source.high)}: it would never act"
                )
    lacking = [pin for pin in ("ctl", "psi", "th") if part.has_pin(pin)]
    return [
        f"{board.name} has no {pin.upper()} input: it stays inactive"
        for pin in lacking
        if pin not in board.inputs
    ]


def _check_short(board: Board, part: Part) -> list[str]:
    symbol = next((symbol for symbol in SHORT_LEVELS if symbol in part), None)
    config = make_config(board, part)
    made = Rules(Chip(config["settings"])).comparators
    cut = [made[index].symbol for _, _, index in config["cutter"]["sources"]] if config["cutter"] else []
    if symbol is None or symbol in cut:
        return []
    return [
        f"{board.name} has no short cutter that can see {part.name}'s {printed(symbol)}, so the loop "
        "will cut a short. That is slower than the IC: `packguard check` gives the time"
    ]


def _check_current(board: Board, part: Part) -> None:
    if board.power is None:
        return
    for symbol in ("vdiov1", "viov1", "vciov"):
        if symbol in part:
            through_ohm = sense_ohm(board.power, part)[1]
            trip_a = abs(part[symbol]) / through_ohm
            if trip_a > board.power.max_a:
                raise InputError(
                    f"{printed(symbol)} of {_volts(part[symbol])} across "
                    f"{format_quantity(through_ohm, 'Ω')} lets {trip_a:.3g} A flow for ever, "
                    f"and {board.name}'s FETs carry {board.power.max_a:g} A. "
                    f"Keep {symbol} within {_volts(board.power.max_a * through_ohm)}, "
                    "or describe a board with a larger sense resistor"
                )


def _check_delays(board: Board, part: Part) -> None:
    """A monitor converts slowly. The older boards' pairings are released, so `check` only flags those."""
    for delay in delays(board, part) if board.monitor else ():
        if delay.timed_by == "loop" and delay.inside is False:
            times = (delay.earliest_s, delay.latest_s, delay.min, delay.max)
            earliest, latest, least, most = (format_quantity(float(f"{each:.3g}"), "s") for each in times)
            raise InputError(
                f"{board.name} would end {part.name}'s {printed(delay.symbol)} after {earliest} to {latest}, "
                f"and the IC's window is {least} to {most}. Set a longer {delay.symbol}"
            )


def _check_supply(board: Board, part: Part) -> list[str]:
    if board.supply is None or "vdl" not in part or part["vdl"] * part.cells >= board.supply.min_v:
        return []
    too_low = (
        f"{part.name}'s VDL leaves the pack at {_volts(part['vdl'] * part.cells)}, and {board.name} needs "
        f"{_volts(board.supply.min_v)} to run: it would lose its supply first. "
        f"Keep vdl at {_volts(board.supply.min_v / part.cells)} or more"
    )
    if board.needs_calibration:  # such pairings have been released, and they fail with both gates off
        return [too_low]
    raise InputError(too_low)


def _check_latch(board: Board) -> list[str]:
    if board.cutter is None or board.cutter.kind != "latch" or HURRY_ROLE in board.pins:
        return []
    return [
        f"{board.name}'s latch has no {HURRY_ROLE} pin, so its delay restarts at every dip of the current: "
        "a short with ripple is cut only after the lower overcurrent level's delay. "
        "Add the pin and its two gates, as on esp32-5s"
    ]


def _check_cell(part: Part, cell: str | None) -> list[str]:
    if not part.traits.watches_cells:
        no_cell = f"{part.series} watches no cell at all"
        if cell:
            raise InputError(f"{no_cell}, so it does not protect {CHEMISTRIES[cell].words}")
        return [f"{no_cell}: as in its ten-cell application circuits, it needs another protector beside it"]
    vcu_v, vdl_v = part["vcu"], part["vdl"]
    chemistry = CHEMISTRIES[cell or "li-ion"]
    too_high = (
        f"VCU is {_volts(vcu_v)}, and {chemistry.words} needs {_volts(chemistry.highest_vcu_v)} or less"
    )
    if cell is None:
        hint = "Name your cell with --cell to have it checked"
        return [f"{part.name}'s {too_high}. {hint}"] if vcu_v > chemistry.highest_vcu_v else []
    if vcu_v > chemistry.highest_vcu_v:
        raise InputError(f"{part.name} does not protect this cell: its {too_high}")
    if vdl_v < chemistry.lowest_vdl_v:
        raise InputError(
            f"{part.name} does not protect this cell: its VDL is {_volts(vdl_v)}, "
            f"and {chemistry.words} needs {_volts(chemistry.lowest_vdl_v)} or more"
        )
    if vcu_v <= chemistry.full_v:
        return [f"{part.name}'s VCU is {_volts(vcu_v)}, so it stops the charge of {chemistry.words} early"]
    return []
