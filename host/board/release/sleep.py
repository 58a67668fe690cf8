"""How long a board may sleep between samples with a given part, and when it switches itself off."""

import math
from typing import Any, NamedTuple

from ...chip.catalogue import Part
from ...chip.rules import Rule, Rules
from ...common.units import micro
from ...firmware.ics import Chip
from ..description.schema import Board
from .balancing import as_used
from .cutter import wake_error_v
from .lateness import input_of, lateness_s, pass_s, usual_age_s

SHORTEST_PERIOD_S = 5e-3  # with less, waking would cost about as much as staying awake
_LONGEST_GAP_S = 0.45  # between two readings of the cells, however long their delays are
_WAKING_S = 2e-3  # from the end of a period until the next sample has renewed the permission
_SPARE = 0.9  # the share of a window, or of the slow one-shot's time, that sleep may use
_WIDEST_SHARE = 0.3  # of a delay: the window that is assumed where the datasheet gives none, and the most
_COMPARATORS = ("wake_discharge", "wake_charge")
_CONTROLS = ("ctl", "psi")
_OTHER_WAKING_ROLES = ("short_vini", "short_vm", "overload", "button", "uart_rx")
_NOISE_SIGMAS = 6


class Delay(NamedTuple):
    """A detection. `watched` says that its input wakes the board, and otherwise it is only sampled."""

    rule: Rule
    watched: bool
    early_s: float  # the most by which it may be dated back
    late_s: float  # the most by which it may end after its typical time
    lag_s: float  # what the loop takes of that, awake

    @property
    def longest_gap_s(self) -> float:
        """Between two samples. A fault is dated back by half the gap, but by no more than `early_s`."""
        return math.inf if self.watched else self.late_s + min(self.late_s, self.early_s) - self.lag_s


def wakes_for(board: Board, rule: Rule) -> bool:
    """A wake comparator belongs between no current and the trip, and a very low trip leaves it no room."""
    trip_v = rule.threshold.level_v(0)
    return abs(trip_v) >= 2 * wake_error_v(board, "discharge" if trip_v > 0 else "charge", trip_v)


def delays(board: Board, part: Part) -> list[Delay]:
    found = []
    for rule in Rules(Chip(part.settings())):
        name = input_of(rule, part) if rule.delay_symbol else ""
        if name in board.inputs:
            typical_s, window = rule.delay_us / 1e6, part.parameters[rule.delay_symbol]
            early_s = min(typical_s - (window.min or 0), _WIDEST_SHARE * typical_s)
            late_s = window.max - typical_s if window.max else _WIDEST_SHARE * typical_s
            watched = (
                name == "vm" or board.inputs[name].digital or (name == "vini" and wakes_for(board, rule))
            )
            lag_s = lateness_s(as_used(board, part), name, after_decision=True)
            # A fault is already this old when a sample first shows it.
            early_s = _SPARE * early_s + (usual_age_s(board, name) if watched else 0)
            if board.inputs[name].digital:  # its edge is the very start, where a current may still be rising
                early_s = typical_s
            found.append(Delay(rule, watched, early_s, _SPARE * late_s, lag_s))
    return found


def cells_gap_s(board: Board, part: Part) -> float:
    """From one reading of the cells until the wake for the next."""
    gaps_s = [delay.longest_gap_s for delay in delays(board, part) if delay.rule.threshold.watches_a_cell]
    return min([_LONGEST_GAP_S, *gaps_s])


def sleep_period_s(board: Board, part: Part) -> float | None:
    """From one sample to the next wake. None if the board never sleeps with this part."""
    if not (board.sleep and board.sleep.enabled and board.slow_permission and board.processor.usb_gpio):
        return None
    gaps_s = [delay.longest_gap_s for delay in delays(board, part)]
    period_s = min(_SPARE * board.slow_permission.lapse_min_s - _WAKING_S, _LONGEST_GAP_S, *gaps_s)
    return period_s if period_s >= SHORTEST_PERIOD_S else None


def awake_share(board: Board, part: Part) -> float:
    """Of the time, with a quiet pack and no USB."""
    period_s = sleep_period_s(board, part)
    if period_s is None or board.sleep is None:
        return 1.0
    wakes_a_round = math.floor(cells_gap_s(board, part) / period_s)
    return min(1.0, (board.sleep.awake_s + board.sleep.round_s / wakes_a_round) / period_s)


def _kind(delay: Delay, part: Part) -> int:
    """As firmware/backdating.py numbers them: sampled, watched by a comparator, or a control pin."""
    if not delay.watched:
        return 0
    return 2 if input_of(delay.rule, part) in _CONTROLS else 1


def sleep_config(board: Board, part: Part) -> dict[str, Any] | None:
    period_s = sleep_period_s(board, part)
    if period_s is None:
        return None
    scans = board.monitor and board.monitor.scans  # any other gives the cell with each current
    return {
        "period_us": micro(period_s),
        "cells_gap_us": micro(cells_gap_s(board, part) if scans else period_s),
        "cell_age_us": micro(lateness_s(as_used(board, part), f"tap{part.cells}", after_decision=True)),
        "reading_us": micro(pass_s(board) / 2),
        "delays": [
            [delay.rule.index, _kind(delay, part), max(0, delay.rule.delay_us - micro(delay.early_s))]
            for delay in delays(board, part)
        ],
        "usb_gpio": board.processor.usb_gpio,
        "comparator_gpios": [board.pins[role] for role in _COMPARATORS],
        "control_gpios": [board.pins[role] for role in _CONTROLS if role in board.pins],
        "other_gpios": [board.pins[role] for role in _OTHER_WAKING_ROLES if role in board.pins],
    }


def idle_level_a(board: Board) -> float:
    """Less than this counts as no current: what the description says, unless noise would reach that."""
    assert board.storage and board.power
    adc = board.inputs["vini"].adc
    floor_v = _NOISE_SIGMAS * adc.noise_v + adc.offset_error_v + adc.inl_v
    return max(board.storage.idle_a, floor_v / board.power.sense_ohm)


def storage_config(board: Board, part: Part) -> dict[str, Any] | None:
    if not (board.storage and board.power):
        return None
    return {
        "press_us": micro(board.storage.press_s),
        "idle_s": math.ceil(board.storage.idle_s or 0),
        "idle_uv": micro(idle_level_a(board) * board.power.sense_ohm),
    }
