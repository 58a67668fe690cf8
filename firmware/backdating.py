"""Counts planned sleep towards the delay of a fault that began during it.

A current or a control pin wakes the board as it changes, so its delay counts from that moment. A cell is only
sampled, and may have crossed its limit at any time since its last reading, so its delay counts from halfway.
No sleep ever counts towards a release. Of a control pin only the first edge counts, and only for the next
sample, or a bounce would shorten its delay.

A timer that does not run holds its whole delay. For a while after a wake it is given less, which the chip
then counts down as usual if the next sample starts it.
"""

from array import array

from .compat import TYPE_CHECKING, const, ptr32
from .ics.viper import micropython

if TYPE_CHECKING:
    from typing import Any

    from .ics import Chip

_WATCHED_US = const(3_000)  # a delay that starts later than this after a pin has changed has another cause

# The table's head. Masks have a bit for each of the chip's rules.
_SAMPLED_RULES = const(0)
_WATCHED_RULES = const(1)
_CONTROL_RULES = const(2)
_BEGAN_TICKS = const(3)  # for each of those three kinds, when its fault is taken to have begun
_SAMPLED_US = const(6)  # from a wake until the chip has heard of all that happened in the sleep
_READING_US = const(7)  # the least time from the end of a pass to the next sample
_OPEN_RULES = const(8)  # those that this sleep may yet count for
_SPENT_RULES = const(9)  # the control pins' once a sample has had its chance
_CONTROL_STILL = const(10)  # no such pin has changed since the sleep began
_WOKE_TICKS = const(11)
_HEAD = const(12)
# Then a row for each rule.
_DELAY_US = const(0)
_LEAST_US = const(1)  # any less could end it before its window
_KIND = const(2)
_ROW = const(3)

# Copied from drivers/clock.py
_TICKS = const((1 << 30) - 1)


class Backdater:
    """The settings' `delays` have `[rule, its kind's word, the least that its timer may hold]`."""

    def __init__(self, settings: "dict[str, Any]", chip: "Chip") -> None:
        self._chip = chip
        table = self._table = array("i", [0] * (_HEAD + _ROW * len(chip.rules)))
        table[_SAMPLED_US], table[_READING_US] = settings["cell_age_us"] + _WATCHED_US, settings["reading_us"]
        for rule, kind, least_us in settings["delays"]:
            delay_us = table[_HEAD + _ROW * rule + _DELAY_US] = chip.rules[rule].delay_us
            table[_HEAD + _ROW * rule + _LEAST_US] = min(least_us, delay_us)
            table[_HEAD + _ROW * rule + _KIND] = kind
            table[kind] |= 1 << rule

    @micropython.viper
    def woken(self, cells_read: int, woke: int) -> object:
        table = ptr32(self._table)
        table[_OPEN_RULES] |= table[_SAMPLED_RULES]
        table[_BEGAN_TICKS + _SAMPLED_RULES] = woke - ((woke - cells_read & _TICKS) >> 1) & _TICKS
        table[_WOKE_TICKS] = woke
        table[_CONTROL_STILL] = 1
        return None

    @micropython.viper
    def pin_changed(self, ticks: int, control: int) -> object:
        """During the sleep, or before the samples were back at their pace. `control` if CTL or PSI did."""
        table = ptr32(self._table)
        table[_OPEN_RULES] |= table[_WATCHED_RULES]
        table[_BEGAN_TICKS + _WATCHED_RULES] = ticks
        if control != 0 and table[_CONTROL_STILL] != 0:
            table[_OPEN_RULES] |= table[_CONTROL_RULES]
            table[_BEGAN_TICKS + _CONTROL_RULES] = ticks
            table[_SPENT_RULES] = table[_CONTROL_STILL] = 0
        return None

    @micropython.viper
    def prepare(self, now: int) -> bool:
        """Before each pass that follows a sleep, for as long as it says so."""
        table = ptr32(self._table)
        chip = self._chip
        left_us = ptr32(chip.left_us)
        rules = table[_OPEN_RULES] ^ table[_OPEN_RULES] & int(chip.running)
        lasts = now - table[_WOKE_TICKS] & _TICKS < table[_SAMPLED_US]
        kept = rules ^ rules & table[_SPENT_RULES] if lasts else 0
        table[_SPENT_RULES] = table[_CONTROL_RULES]
        if now - table[_BEGAN_TICKS + _WATCHED_RULES] & _TICKS > _WATCHED_US:
            kept ^= kept & table[_WATCHED_RULES]
        table[_OPEN_RULES] = kept
        rule = 0
        while rules >> rule:
            if rules >> rule & 1:
                row = _HEAD + _ROW * rule
                delay_us = table[row + _DELAY_US]
                if kept >> rule & 1:
                    began = table[_BEGAN_TICKS + table[row + _KIND]]
                    delay_us -= now + table[_READING_US] - began & _TICKS
                left_us[rule] = delay_us if delay_us > table[row + _LEAST_US] else table[row + _LEAST_US]
            rule += 1
        return bool(lasts)
