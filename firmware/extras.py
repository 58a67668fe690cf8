"""The firmware that only some boards have. The configuration names each module, and gives its settings."""

from array import array

from .compat import TYPE_CHECKING, bind_methods, const, ptr32
from .ics.viper import micropython

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .housekeeping import Housekeeping
    from .loop import Loop
    from .recorder import Recorder
    from .report import Report

# The words of `_turns`.
_HOST_SERVED = const(0)  # the last turn was the host's
_HOST_BUSY = const(1)
_NEXT = const(2)
_COUNT = const(3)
_BUSY = const(4)  # a bit for each service that has asked for another turn


class Extras:
    """Calls `attach(settings, config, extras)` of each module, which may then `add` a service.

    After each of the host's turns, one such service gets a pass of its own.
    """

    def __init__(
        self,
        config: "dict[str, Any]",
        loop: "Loop",
        housekeeping: "Housekeeping",
        recorder: "Recorder",
        report: "Report",
    ) -> None:
        self.loop, self.protector = loop, loop.protector
        self.housekeeping, self.recorder, self.report = housekeeping, recorder, report
        self.led_due_us: Callable[[], int] = lambda: 1 << 29  # a sleeper wakes for it; a simulator need not
        self.serve_led: Callable[[], bool] = bool
        self._serve_host = loop.service
        self._services: list[Callable[[], bool]] = []
        self._deadlines = [loop.service_due_us]
        self._turns = array("i", [0] * 5)
        bind_methods(self)
        for name in sorted(config["extras"]):
            module: Any = __import__(name, globals(), None, ("attach",), 1)
            module.attach(config["extras"][name], config, self)
            module.attach = None  # its code would take RAM for ever

    def add(self, serve: "Callable[[], bool]", due_us: "Callable[[], int]") -> None:
        """They are like the loop's own `service` and `service_due_us`."""
        self._services.append(serve)
        self._deadlines.append(due_us)
        self._turns[_COUNT] += 1
        self.loop.service, self.loop.service_due_us = self._serve, self._due_us

    @micropython.viper
    def _serve(self) -> bool:
        turns = ptr32(self._turns)
        turns[_HOST_SERVED] ^= 1
        if turns[_HOST_SERVED]:
            turns[_HOST_BUSY] = int(self._serve_host())
            return True
        index = turns[_NEXT]
        turns[_NEXT] = index + 1 if index + 1 < turns[_COUNT] else 0
        turns[_BUSY] = (turns[_BUSY] | 1 << index) ^ (1 ^ int(self._services[index]())) << index
        return bool(turns[_HOST_BUSY] | turns[_BUSY] != 0)

    def free_us(self, just_woken: int, still: "Callable[[], bool]") -> int:
        """For how long no service has work, or 0 as soon as `still()` fails: asking them all takes 1 ms.

        A board that has just woken would soon sleep again, so it serves those that are due out of turn.
        """
        turns = self._turns
        if just_woken:
            self.serve_led()
        soonest_us = self._deadlines[0]()
        for index in range(len(self._services)):
            if not still():
                return 0
            due_us = self._deadlines[index + 1]()
            if just_woken and not due_us:
                turns[_BUSY] = turns[_BUSY] & ~(1 << index) | self._services[index]() << index
                due_us = self._deadlines[index + 1]()
            if due_us < soonest_us:
                soonest_us = due_us
        soonest_us = min(soonest_us, self.led_due_us(), self.housekeeping.due_us())
        return soonest_us if still() and not turns[_BUSY] else 0

    def _due_us(self) -> int:
        soonest_us = 0 if self._turns[_BUSY] else 1 << 29
        for due_us in self._deadlines:
            soonest_us = min(soonest_us, due_us())
        return soonest_us
