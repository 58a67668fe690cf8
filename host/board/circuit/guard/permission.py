"""Two timers that only a running loop recharges, and the gates that they enable."""

from ...description.schema import Permission
from ..blocks import gate
from ..model import GROUND, Circuit, Sheet
from ..passives import capacitor, resistor, resistor_array
from . import parts

_MEGOHM = resistor_array(1e6)


def permission(circuit: Circuit, fast: Permission, slow: Permission) -> None:
    """From PERMIT, SLEEP, CO, DO, HOLD and the wake comparators to CO_ON, DO_ON, HOLD_ON and BOTH_ON."""
    sheet = circuit.sheet("permission", "Permission: no edges, no gates")
    sheet.labelled |= {"HALF", "PERMITTED", "CO_ON", "DO_ON"}
    sheet.note((0, -2), "A falling edge of PERMIT recharges both timers. A pin that is stuck has none")
    sheet.put(capacitor(4.7e-9, stable=True), (4, 8), "right", "PERMIT", "KICK")
    sheet.put(resistor_array(4.7e3), (14, 1), "down", "VCC", "KICK")
    _timer(sheet, 6, "SLOW_TIMER", slow)
    _timer(sheet, 30, "FAST_TIMER", fast)
    sheet.put(_MEGOHM, (6, 16), "down", "VCC", "HALF")
    sheet.put(_MEGOHM, (6, 24), "down", "HALF", GROUND)

    sheet.note((44, 1), "Asleep, and while nothing wakes it, the slow timer keeps the fast one charged")
    sheet.put(_MEGOHM, (42, 8), "right", "SLOW_TIMER", "SLOW_SEEN")
    sheet.put(parts.TIGHT_DIODES, (48, 11), "down", "SLOW_SEEN", "SLEEP")
    # Otherwise a lapse would stop the current, and with that the slow timer would permit again.
    sheet.put(parts.TIGHT_DIODES, (55, 11), "down", "SLOW_SEEN", "PERMITTED")
    for x, wake in ((62, "WAKE_DISCHARGE"), (76, "WAKE_CHARGE")):
        sheet.put(parts.NMOS_PAIR, (x, 18), "right", wake, "SLOW_SEEN", GROUND)
    gate(sheet, parts.COMPARATORS, (83, 8), "SLOW_SEEN", "HALF", "QUIET")
    sheet.put(parts.DIODE, (91, 9), "right", "QUIET", "FAST_TIMER")

    gate(sheet, parts.COMPARATORS, (48, 32), "FAST_TIMER", "HALF", "PERMITTED")
    sheet.put(_MEGOHM, (58, 38), "down", "PERMITTED", GROUND)  # a missing comparator permits nothing
    for y, name in ((28, "CO"), (35, "DO"), (42, "HOLD")):
        gate(sheet, parts.AND2, (72, y), name, "PERMITTED", f"{name}_ON")
    gate(sheet, parts.AND2, (89, 35), "CO_ON", "DO_ON", "BOTH_ON")


def _timer(sheet: Sheet, y: int, net: str, figures: Permission) -> None:
    sheet.put(parts.PMOS_PAIR, (22, y), "right", "KICK", net, "VCC")
    sheet.put(capacitor(figures.timer_f, stable=True), (29, y + 5), "down", net, GROUND)
    bleed = _MEGOHM if figures.timer_ohm == 1e6 else resistor(figures.timer_ohm)
    sheet.put(bleed, (35, y + 5), "down", net, GROUND)
