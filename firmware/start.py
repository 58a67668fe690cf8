"""Load, check and run; and whatever ends the run, leave both gates off."""

import gc
import sys
import time

from . import safeguards
from .compat import TYPE_CHECKING
from .drivers.board import restart

if TYPE_CHECKING:
    from .loop import Loop
    from .protector import Protector
    from .recorder import Recorder

_ROOM_WORDS = 6_000
_COLLECT_EVERY_BYTES = 24_000
# The packages, and the modules that are looked at from outside.
_KEPT = ("firmware", "firmware.ics", "firmware.drivers", "firmware.start", "firmware.safeguards")

protector: "Protector | None" = None
loop: "Loop | None" = None
stopped: "str | None" = None  # the safeguard that ended or prevented the run


def run(release: str) -> None:
    global protector, loop
    try:
        passes, recorder, settle_ms = _assemble(release)
    except (ValueError, KeyError, TypeError) as error:
        _report(safeguards.CONFIG, error)
        return
    _forget_modules()
    ready = passes.protector
    retained = ready.retained
    if retained.failures >= safeguards.MOST_FAILURES:
        ready.stop()
        retained.note(safeguards.RESTARTS, 0)
        recorder.save_at_the_end(False)
        _report(safeguards.RESTARTS, "the last was " + safeguards.names(retained.last_ending)[0])
        return

    try:
        try:
            _warm_up(ready, settle_ms)
            protector, loop = ready, passes
            passes.run()
        finally:
            ready.stop()
    except (KeyboardInterrupt, SystemExit):
        ready.board.processor.stop_watchdog()
        retained.note(safeguards.INTERRUPTED, 0)
        _name(safeguards.INTERRUPTED)
        recorder.save_at_the_end(False)
        raise
    except Exception as error:
        _fail(ready, recorder, error)


def _assemble(release: str) -> "tuple[Loop, Recorder, int]":
    room = [0] * _ROOM_WORDS  # compiling source files would otherwise leave the heap in small pieces
    try:
        from .assemble import assemble
    except Exception as error:
        # It is no fault of the configuration. MicroPython warns of `raise ... from`.
        raise ImportError(repr(error))  # noqa: B904
    room.clear()
    gc.collect()
    gc.threshold(_COLLECT_EVERY_BYTES)  # or what lasts would lie scattered among garbage, all over the heap
    try:
        return assemble(release)
    finally:
        gc.threshold(-1)


def _forget_constructors(module: object) -> None:
    """Every object has been made by now."""
    for each in module.__dict__.values():
        ours = isinstance(each, type) and getattr(each, "__module__", "").startswith("firmware.")
        if ours and "__init__" in each.__dict__:
            setattr(each, "__init__", None)  # noqa: B010 (MicroPython keeps what is deleted from a class)


def _forget_modules() -> None:
    """Frees the code that only the start needed. What the loop uses lives on, as the loop refers to it."""
    for name in list(sys.modules):
        if name.startswith("firmware.") and name not in _KEPT:
            _forget_constructors(sys.modules.pop(name))
            parent, _, leaf = name.rpartition(".")
            if parent in _KEPT and hasattr(sys.modules[parent], leaf):
                delattr(sys.modules[parent], leaf)
    sys.modules.pop("rp2", None)  # PIO's assembler


def _warm_up(ready: "Protector", settle_ms: int) -> None:
    """Lets the inputs and the cutter's levels settle, with the gates off."""
    ready.retained.note(safeguards.WATCHDOG, ready.retained.failures)  # unless the run says otherwise
    ready.gates.hold(True)
    gc.collect()
    time.sleep_ms(settle_ms)
    ready.board.open_converter()
    ready.board.watch(safeguards.WATCHDOG_MS)


def _fail(failed: "Protector", recorder: "Recorder", error: Exception) -> None:
    ending = safeguards.NO_MEMORY if isinstance(error, MemoryError) else safeguards.CRASH
    failed.retained.note(ending, failed.retained.failures)
    try:
        recorder.save_at_the_end(True)
        _report(ending, error)
        if hasattr(sys, "print_exception"):
            sys.print_exception(error)
        time.sleep_ms(20)  # for USB to send it
    except KeyboardInterrupt:
        failed.board.processor.stop_watchdog()
        raise
    except MemoryError:
        pass
    restart()


def _name(ending: int) -> None:
    global stopped
    stopped = safeguards.names(ending)[0]


def _report(ending: int, detail: object) -> None:
    _name(ending)
    print("packguard: stopped by safeguard %s: %s" % (stopped, detail))
