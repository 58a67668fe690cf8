"""Sleeps between samples while the pack is quiet and USB is absent.

What always holds:

- It sleeps only right after a pass has renewed the permission, and never renews it itself.
- It stays awake while a timer runs, a reading is unsettled, the board is warm or a wake comparator is high.
- Only the time that it meant to sleep is taken out of a pass. Any more is a stall, like every other.
- Nothing here allocates.
"""

from array import array

from machine import Pin

from .backdating import Backdater
from .compat import TYPE_CHECKING, bind_methods, const, ptr32
from .drivers.clock import ticks_us
from .drivers.rp2_sleep import Rp2Sleep
from .ics.viper import micropython

if TYPE_CHECKING:
    from typing import Any

    from .extras import Extras

_LINGER_US = const(100_000)  # awake after any stir, so that a chopped current is watched without a gap
_SHORTEST_US = const(1_000)  # a shorter sleep is not worth its cost
_WAKING_US = const(5_000)  # for so long after waking, the samples are not yet at their usual pace
_ASK_AGAIN_US = const(1_000)  # the services, while one has work
_ASK_EVERY_US = const(5_000_000)  # and while none has
_SOON_US = const(4_000)  # nothing here may hold up a deadline that is this near
_LEAD_US = const(3_000)  # it wakes this long before the chip samples the temperature
_SECOND_US = const(1_000_000)

# The words of `record`, which a status ends with. They count from when USB last went.
ALONE_S = const(0)  # the time without USB
ALONE_US = const(1)
ASLEEP_S = const(2)
ASLEEP_US = const(3)
SLOWEST_WAKE_US = const(4)  # from the alarm until it ran at full speed
WORDS = const(5)

# The words of `_table`.
_USB_PIN = const(0)  # these three are masks of GPIOs
_COMPARATOR_PINS = const(1)
_CONTROL_PINS = const(2)
_PERIOD_US = const(3)
_CELLS_GAP_US = const(4)  # the longest that the cells may go unread
_LEVELS = const(5)  # of the watched pins, and
_LAST_DECISION = const(6)  # the ticks of the last decision, as the last pass left them
_SEEN_TICKS = const(7)  # of that pass
_AWAKE_US = const(8)  # from then on, for how long it must stay awake,
_FREE_US = const(9)  # for how long no service has work,
_WOKEN_US = const(10)  # and for how long it counts as just woken
_DATING = const(11)  # the backdater wants to prepare each pass
_CELLS_FRESH = const(12)  # they are read before the next sleep
_CELLS_TICKS = const(13)  # of the last sample for which they were
_DATED_LEVELS = const(14)  # of the pins, as the backdater knows them,
_DATED_TICKS = const(15)  # and when they were so
_NEW_ALONE_US = const(16)  # these two are yet to be added to the record
_NEW_ASLEEP_US = const(17)
_WORDS = const(18)

# Copied from drivers/clock.py
_TICKS = const((1 << 30) - 1)

# Copied from protector.py
_LONGEST_WAIT_US = const(1 << 28)
_DECIDED_TICKS = const(0)
_WAIT_US = const(1)
_CHORES = const(3)

# Copied from ics/status.py
_CO = const(1 << 0)
_DO = const(1 << 1)

# Copied from ics/temperature.py
_LEFT_US = const(0)

# Copied from safeguards.py
_OVERRUN_US = const(2_500)

# Copied from heat.py
_HEAT = const(2)

# Copied from sensors.py
_MOVED = const(2)

# Copied from loop.py
_DROWSY = const(5)


def attach(settings: "dict[str, Any]", config: "dict[str, Any]", extras: "Extras") -> None:
    sleeper = Sleeper(settings, config["pins"]["sleep"], extras)
    extras.loop.after_pass = sleeper.after_pass
    extras.report.ending = sleeper.record
    extras.add(sleeper.look_for_usb, sleeper.due_us)


class Sleeper:
    def __init__(self, settings: "dict[str, Any]", sleep_gpio: int, extras: "Extras") -> None:
        protector = self._protector = extras.protector
        self._free_us, self._state, self._pace = extras.free_us, protector.state, extras.loop.pace
        assert protector.board.monitor
        self._gates, self._monitor = protector.gates, protector.board.monitor
        self._thermometer = protector.chip.thermometer
        self._backdater = Backdater(settings, protector.chip)
        usb, comparators = settings["usb_gpio"], settings["comparator_gpios"]
        controls = settings["control_gpios"]
        for gpio in [usb] + comparators:
            Pin(gpio, Pin.IN)
        driver = Rp2Sleep(sleep_gpio, _mask([usb] + comparators + controls + settings["other_gpios"]))
        table = [1 << usb, _mask(comparators), _mask(controls)]
        table += [settings["period_us"], settings["cells_gap_us"]]
        self._table = array("i", table + [0] * (_WORDS - len(table)))
        self.record = array("i", [0] * WORDS)
        bind_methods(self, self._backdater)
        # Each step through an attribute would be paid for at every wake.
        self._pins, self._sleep_for, self._settled = driver.pins, driver.sleep, self._monitor.settled
        self._heat, self._host_awake = protector.heat.table, protector.board.processor.host_awake
        self._codes = protector.sensors.table

    @micropython.viper
    def due_us(self) -> int:
        usb_went = ptr32(self._pace)[_DROWSY] | int(self._pins()) & ptr32(self._table)[_USB_PIN] == 0
        return 0 if usb_went else _LONGEST_WAIT_US

    def look_for_usb(self) -> bool:
        if not self.due_us():
            self._pace[_DROWSY] = 1
            self._table[_CELLS_FRESH] = 1
            self._table[_SEEN_TICKS] = ticks_us() - _OVERRUN_US & _TICKS  # before this pass's sample
            self._table[_AWAKE_US] = _LINGER_US
            for word in range(WORDS):
                self.record[word] = 0
        return False

    @micropython.viper
    def after_pass(self, now: int, permit_level: int) -> int:
        """For a good pass, whose sample was taken at `now`. Gives what `Loop.after_pass` must."""
        table = ptr32(self._table)
        state = ptr32(self._state)
        passed_us = now - table[_SEEN_TICKS] & _TICKS
        if state[_WAIT_US] <= _SOON_US and passed_us < _SOON_US:
            return 0  # a later pass catches up
        table[_SEEN_TICKS] = now
        word = _AWAKE_US
        while word <= _WOKEN_US:
            table[word] = table[word] - passed_us if table[word] > passed_us else 0
            word += 1
        table[_NEW_ALONE_US] += passed_us
        levels = int(self._pins())
        stirred = levels ^ table[_LEVELS] | levels & (table[_USB_PIN] | table[_COMPARATOR_PINS])
        stirred |= state[_DECIDED_TICKS] ^ table[_LAST_DECISION] | ptr32(self._heat)[_HEAT]
        if table[_NEW_ALONE_US] > _SECOND_US or levels & table[_USB_PIN] != 0:
            self._keep_record(levels)
        # A module that does not sense VBUS must not fall asleep under its host either.
        lingers = table[_AWAKE_US] != 0 and state[_WAIT_US] > _SOON_US
        if stirred != 0 or (lingers and bool(self._host_awake())):
            table[_LEVELS] = levels
            table[_LAST_DECISION] = state[_DECIDED_TICKS]
            table[_AWAKE_US] = _LINGER_US
            table[_FREE_US] = 0
            table[_CELLS_FRESH] = 1
        # Only a falling edge renews the permission.
        busy = table[_AWAKE_US] | state[_CHORES] | ptr32(self._codes)[_MOVED] | permit_level
        if busy == 0 and state[_WAIT_US] >= _LONGEST_WAIT_US and bool(self._settled()):
            # With a gate off, each sample may give the check of the FETs work.
            if table[_FREE_US] < table[_PERIOD_US] or int(self._gates.outputs) & (_CO | _DO) != _CO | _DO:
                free_us = int(self._free_us(table[_WOKEN_US], self._still))
                # A slow change of a reading may give a service work too.
                table[_FREE_US] = free_us if free_us < _ASK_EVERY_US else _ASK_EVERY_US
            if table[_FREE_US] >= _SHORTEST_US:
                return int(self._sleep(now))
            table[_AWAKE_US] = _ASK_AGAIN_US
            levels = int(self._pins())
        if table[_DATING] != 0 and state[_WAIT_US] > _SOON_US:
            self._date_back(levels)
        return 0

    @micropython.viper
    def _date_back(self, levels: int) -> object:
        table = ptr32(self._table)
        now = int(ticks_us())
        changed = levels ^ table[_DATED_LEVELS]
        if changed != 0 and table[_WOKEN_US] != 0:
            halfway = now - ((now - table[_DATED_TICKS] & _TICKS) >> 1) & _TICKS
            self._backdater.pin_changed(halfway, changed & table[_CONTROL_PINS])
            if levels & table[_COMPARATOR_PINS] != 0 and not bool(self._settled()):
                self._monitor.rest()  # which breaks a round of the cells off, so that the current is read
        table[_DATED_LEVELS] = levels
        table[_DATED_TICKS] = now
        table[_DATING] = int(self._backdater.prepare(ticks_us()))  # a rest takes time
        return None

    @micropython.viper
    def _keep_record(self, levels: int) -> object:
        table = ptr32(self._table)
        record = ptr32(self.record)
        alone_us = record[ALONE_US] + table[_NEW_ALONE_US]
        record[ALONE_S] += alone_us // _SECOND_US
        record[ALONE_US] = alone_us % _SECOND_US
        asleep_us = record[ASLEEP_US] + table[_NEW_ASLEEP_US]
        record[ASLEEP_S] += asleep_us // _SECOND_US
        record[ASLEEP_US] = asleep_us % _SECOND_US
        table[_NEW_ALONE_US] = table[_NEW_ASLEEP_US] = 0
        if levels & table[_USB_PIN] != 0 and table[_DATING] == 0:
            ptr32(self._pace)[_DROWSY] = 0
        return None

    @micropython.viper
    def _still(self) -> bool:
        """Whether the board may yet sleep. A pin that changes after this is dated from here."""
        table = ptr32(self._table)
        if int(self._pins()) != table[_LEVELS] or ptr32(self._state)[_WAIT_US] < _LONGEST_WAIT_US:
            return False
        table[_DATED_TICKS] = int(ticks_us())
        return True

    @micropython.viper
    def _sleep(self, sampled: int) -> int:
        table = ptr32(self._table)
        record = ptr32(self.record)
        protector = self._protector
        monitor = self._monitor
        monitor.rest()
        if table[_CELLS_FRESH]:
            table[_CELLS_FRESH] = 0
            table[_CELLS_TICKS] = sampled
        span_us = table[_PERIOD_US]
        if self._thermometer:
            since_us = sampled - table[_LAST_DECISION] & _TICKS
            left_us = ptr32(self._thermometer.table)[_LEFT_US] - _LEAD_US - since_us
            left_us %= int(self._thermometer.period_us)
            if left_us < span_us:
                span_us = left_us
        began = int(ticks_us())
        spent_us = began - sampled & _TICKS
        span_us -= spent_us
        if span_us > table[_FREE_US]:
            span_us = table[_FREE_US]
        if span_us < _SHORTEST_US:
            span_us = _SHORTEST_US

        slept_us = int(self._sleep_for(span_us, table[_LEVELS]))
        woke = began + slept_us & _TICKS
        early = slept_us < span_us
        if not early:
            slept_us = span_us
            waking_us = int(ticks_us()) - began - span_us & _TICKS
            if waking_us > record[SLOWEST_WAKE_US]:
                record[SLOWEST_WAKE_US] = waking_us
        self._gates.permit(1)
        if early:  # the current matters most, and the cells are read while it lingers
            table[_CELLS_FRESH] = 1
        elif (woke - table[_CELLS_TICKS] & _TICKS) + table[_PERIOD_US] > table[_CELLS_GAP_US]:
            table[_CELLS_FRESH] = 1
            monitor.resume()

        table[_NEW_ASLEEP_US] += slept_us
        if spent_us < _OVERRUN_US:  # the pass before the sleep and the one after it are timed apart
            slept_us += spent_us
        protector.board.feed()
        protector.sensors.take_near_codes()
        self._backdater.woken(table[_CELLS_TICKS], woke)
        table[_DATING] = 1
        table[_DATED_LEVELS] = table[_LEVELS]
        table[_DATED_TICKS] = woke
        table[_WOKEN_US] = slept_us + _WAKING_US
        if early:
            table[_AWAKE_US] = slept_us + _LINGER_US
            table[_DATED_LEVELS] = int(self._pins())
            self._backdater.pin_changed(woke, (table[_DATED_LEVELS] ^ table[_LEVELS]) & table[_CONTROL_PINS])
        self._backdater.prepare(ticks_us())
        return slept_us if slept_us > 0 else 1


def _mask(gpios: list[int]) -> int:
    return sum([1 << gpio for gpio in set(gpios)])
