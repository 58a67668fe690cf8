"""The firmware's timing and its reaction to faults, on the emulated RP2040 with the official image.

Prints the tables of docs/figures.md, and exits with 1 if a row misses its limit.
Each measure of each part boots a board of its own, so a row is the same whichever other measures run.
"""

import argparse
import multiprocessing
import os
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from packguard.board.check.delays import delays as checked_delays
from packguard.board.description.reader import load_board
from packguard.common.errors import InputError
from packguard.common.tools import find_uf2
from packguard.firmware.ics.status import CO, DO
from tests.firmware.delay_cases import shortest_settings
from tests.firmware.rig import GARBAGE, LONGEST_PASS_US, Rig

# The slowest to emulate comes first. Some delays are set short, where the loop's lateness weighs most.
PAIRINGS = [
    ("guard-5s", "S-82C5AAA"),
    ("pico-5s", "S-82C5AAA"),
    ("guard-1s", "S-82P1AAA"),
    ("pico-1s", "S-82P1AAA"),
    ("pico-5s", "S-8242BAY"),
    ("guard-1s", "DW01-P"),
]
PARTS = {  # those with settings also get their board's shortest delays
    "S-82C5AAA": ("tsleep=256m", "n=1"),
    "S-82P1AAA": ("tdiov1=8m",),
    "S-8242BAY": (),
    "DW01-P": (),
}
MEAN_PASS_US = {"pico-1s": 100, "pico-5s": 250, "guard-1s": 300, "guard-5s": 300}
ADDRESS_US, GATES_OFF_US = 2000, 10_000
# By whether the board has a monitor. The guard boards run much more firmware.
FREE_BYTES = {False: 120_000, True: 60_000}
SHORT_TOLERANCE = 0.03
CUTTER_S, QUICK_S = 1e-3, 20e-3  # the longest of the cutter's delays, and of those that are tripped often


class Row(NamedTuple):
    what: str
    samples: object
    measured: str
    limit: str
    held: bool


def span_row(what, times_us, low_us, high_us):
    held = low_us <= min(times_us) and max(times_us) <= high_us
    return Row(what, len(times_us), span(min(times_us), max(times_us)), span(low_us, high_us), held)


def most_row(what, samples, measured_us, limit_us):
    return Row(what, samples, f"{measured_us:.0f} µs", f"{limit_us} µs", round(measured_us) <= limit_us)


def span(low_us, high_us):
    return f"{low_us:.0f} to {high_us:.0f} µs"


def trip_row(rig, case, condition, trips_us):
    """Inside the bounds that `check` gives, and inside the window."""
    what, window = f"{case.label} {condition}".strip(), rig.part.parameters[case.symbol]
    if window.typ < CUTTER_S:
        spread_us = SHORT_TOLERANCE * window.typ * 1e6
        return span_row(what, trips_us, window.typ * 1e6 - spread_us, window.typ * 1e6 + spread_us)
    checked = [delay for delay in checked_delays(rig.board, rig.part) if delay.symbol == case.symbol]
    earliest_s, latest_s = min(each.earliest_s for each in checked), max(each.latest_s for each in checked)
    in_window = span_row(what, trips_us, (window.min or 0) * 1e6, window.max * 1e6)
    in_bounds = span_row(what, trips_us, earliest_s * 1e6, latest_s * 1e6)
    limit = f"{in_window.limit}; `check` says {in_bounds.limit}"
    return in_window._replace(limit=limit, held=in_bounds.held and in_window.held)


def chosen_cases(rig, options, over_s=0.0, up_to_s=float("inf")):
    wanted = [case for case in rig.cases.values() if not options.delay or case.label in options.delay]
    return [case for case in wanted if over_s < rig.part[case.symbol] <= up_to_s]


def a_quarter(options):
    return max(1, options.trips // 4)


def delays(rig, options):
    releases = {}
    for case in chosen_cases(rig, options):
        quick = rig.part[case.symbol] <= QUICK_S
        count = options.trips if quick else min(options.trips, 3)
        trips_us, releases_us = zip(*(rig.trip_and_release(case) for _ in range(count)), strict=True)
        yield trip_row(rig, case, "", trips_us)
        releases.setdefault((case.released_at, rig.release_limits_us(case)), []).extend(releases_us)
        if quick and rig.part.parameters[case.symbol].min:
            trips = sum(rig.pulse_trips(case) for _ in range(a_quarter(options)))
            what = f"a pulse under {case.label}'s minimum"
            yield Row(what, a_quarter(options), f"{trips} trips", "none", not trips)
    for (name, limits_us), releases_us in releases.items():
        yield span_row(f"release, sensed at {name}", releases_us, *limits_us)


def polled(rig, options):
    """The delays that the loop times, while a host asks for the status without pause."""
    rig.poll()
    all_releases_us = []
    for case in chosen_cases(rig, options, CUTTER_S, 0.2):
        typical_s = rig.part[case.symbol]
        count = options.trips if typical_s <= QUICK_S else min(options.trips, 3)
        trips_us, releases_us = zip(*(rig.trip_and_release(case) for _ in range(count)), strict=True)
        yield trip_row(rig, case, "with a host polling", trips_us)
        all_releases_us += releases_us
    if all_releases_us:
        what, measured = "any release, with a host polling", span(min(all_releases_us), max(all_releases_us))
        yield Row(what, len(all_releases_us), measured, "not under 1000 µs", min(all_releases_us) >= 1000)
        passes_us = rig.passes_us()
        yield most_row("longest pass in those trips", len(passes_us), max(passes_us), LONGEST_PASS_US)


def shorts(rig, options):
    for case in chosen_cases(rig, options, up_to_s=CUTTER_S):
        for what, during in (("in a garbage collection", "collect"), ("with the interpreter hung", "stall")):
            trips_us = [rig.trip_and_release(case, during)[0] for _ in range(a_quarter(options))]
            yield trip_row(rig, case, what, trips_us)
        rig.poll()
        trips_us = [rig.trip_and_release(case)[0] for _ in range(a_quarter(options))]
        rig.poll(False)
        yield trip_row(rig, case, "with a host polling", trips_us)


def passes(rig, options):
    limit_us = MEAN_PASS_US[rig.board.name]
    rig.pico.run(30_000)
    rig.passes_us()
    rig.pico.run(200_000)
    passes_us = rig.passes_us()
    yield most_row("mean pass", len(passes_us), mean(passes_us), limit_us)
    yield most_row("work of a pass, mean", "", rig.mean_work_us(), limit_us)

    rig.poll()
    rig.passes_us()
    for case in chosen_cases(rig, options, up_to_s=CUTTER_S):
        seen = len(rig.emulated.gate_edges)
        rig.play_repeated_shorts(case)
        rig.pico.run(options.trips * 10_000)
        rig.emulated.set_pins(rig.rest)
        rig.pico.run(5000)
        cuts = sum(not gates & DO for _, gates in rig.emulated.gate_edges[seen:])
        what = f"longest pass, with repeated shorts ({case.label}) and a host polling"
        yield most_row(what, f"{cuts} cuts", rig.longest_pass_us(), LONGEST_PASS_US)


def garbage(rig, options):
    limit_us = MEAN_PASS_US[rig.board.name]
    rig.pico.run(30_000)
    rig.passes_us()
    rig.pico.usb.flood(GARBAGE)
    rig.pico.run(100_000)
    yield most_row(
        "longest pass, as a host starts to send garbage", "", rig.longest_pass_us(), LONGEST_PASS_US
    )
    yield most_row("work of a pass, while it goes on", "", rig.mean_work_us(100_000), limit_us)


def other_trips(rig):
    """Those in which the chip has most to do in one step, and how long each takes."""
    rest = rig.rest
    flat_v = 0.8 if rig.board.monitor else 0.2  # a monitor takes less for an open tap
    yield replace(rest, cells_v=(flat_v, *rest.cells_v[1:]), vm_v=0.6 * rest.vdd_v), 1.1e6 * rig.part["tdl"]
    if "rntc" in rig.part:
        for temp_c in (50, 90, -40):  # with a charger, as a VM of 0 is within the noise of its detection
            yield replace(rest, temp_c=temp_c, vm_v=-0.2), 1.1e6 * rig.part["tsleep"]


def heap(rig, options):
    """Every kind of trip that takes under 0.3 s, with a host polling and the heap locked."""
    free_bytes = rig.free_bytes()
    least_bytes = FREE_BYTES[bool(rig.board.monitor)]
    yield Row(
        "RAM left free",
        "",
        f"{free_bytes / 1000:.0f} kB",
        f"{least_bytes // 1000} kB",
        free_bytes >= least_bytes,
    )
    rig.probe("lock_heap")
    rig.poll()
    rig.passes_us()
    for case in chosen_cases(rig, options, up_to_s=0.2):
        for _ in range(min(options.trips, 10) if rig.part[case.symbol] <= QUICK_S else 1):
            rig.trip_and_release(case)
    for pins, span_us in other_trips(rig):
        for held in (pins, rig.rest):
            rig.next_phase()
            rig.emulated.set_pins(held)
            rig.pico.run(span_us)
            assert (rig.gates == CO | DO) == (held is rig.rest), f"the gates are wrong at {held}"
    yield most_row(
        "longest pass, with every trip and a host polling", "", rig.longest_pass_us(), LONGEST_PASS_US
    )
    rig.pico.usb.stall()
    rig.pico.run(300_000)
    work_us = rig.mean_work_us()
    yield most_row("work of a pass, once that host stops reading", "", work_us, MEAN_PASS_US[rig.board.name])
    rig.pico.usb.stall(False)
    rig.pico.run(50_000)
    rig.poll(False)
    rig.probe("unlock_heap")
    used_bytes = free_bytes - rig.free_bytes()
    held = not used_bytes and not rig.pico.resets and bool(rig.replies) and all(rig.replies)
    yield Row(
        "heap used under heap_lock()", f"{len(rig.replies)} replies", f"{used_bytes} bytes", "none", held
    )


def usb(rig, options):
    count = max(1, options.trips // 10)
    yield most_row("SET_ADDRESS", count, max(rig.address_delay_us() for _ in range(count)), ADDRESS_US)
    for how, what in (("suspend", "a host that sleeps"), ("unplug", "a cable pulled")):
        for stalled in (False, True):
            rig.run_until_gates(CO | DO)
            edges = len(rig.interrupt_reply(how, stalled))
            when = "with the chip's FIFO full" if stalled else "during a reply"
            yield Row(f"{what} {when}", 1, f"{edges} edges of the gates", "none", not edges)


def faults(rig, options):
    emulated, pico = rig.emulated, rig.pico
    rig.probe("lock_heap")  # a safeguard may not allocate either: it would show as no_memory
    unread = ("open_ntc", "shorted_ntc", "open_vini") if rig.part.senses_at_vm else ()
    # These take seconds or need a load, as docs/monitors.md says. tests/firmware/test_monitors.py has them.
    monitor = rig.board.monitor
    slow = ("open_vini", *(f"open_tap{tap}" for tap in range(1, 6) if monitor.scans)) if monitor else ()
    for fault in [fault for fault in emulated.faults if fault not in unread + slow]:
        times_us = []
        for _ in range(min(options.trips, 3)):
            times_us.append(rig.time_to_gates_off_us(partial(emulated.inject, fault)))
            named = "+".join(rig.safeguards)
            emulated.inject(fault, False)
            rig.run_until_gates(CO | DO)
        assert named and not pico.resets, bytes(pico.usb.received)
        yield most_row(f"{fault.replace('_', ' ')} ({named})", len(times_us), max(times_us), GATES_OFF_US)
    rig.probe("unlock_heap")
    if unread:  # the processor's faults have been timed on this board
        return
    processor_faults = {
        "an exception": lambda: rig.probe("exception"),
        "no memory left": lambda: rig.probe("no_memory"),
        "soft reset": lambda: rig.probe("soft_reset"),
        "an endless loop": lambda: rig.probe("hang"),
        "watchdog reset": pico.mcu.watchdog.on_watchdog_trigger,
        "Ctrl-C": lambda: pico.usb.write(b"\x03"),
    }
    for what, inject in processor_faults.items():
        yield most_row(what, 1, rig.time_to_gates_off_us(inject), GATES_OFF_US)
        if what != "Ctrl-C":
            rig.run_until_gates(CO | DO)
            rig.wait_for_start()


def baseline(rig, options):
    yield Row("work of a pass in plain bytecode", "", f"{rig.mean_work_us():.0f} µs", "-", True)


MEASURES = {
    each.__name__: each for each in (delays, polled, shorts, faults, heap, passes, garbage, usb, baseline)
}


def measure(job):
    """Its rows. One that cannot go on ends with a row that says why."""
    name, board, part, options = job
    conditions = {"noise_steps": options.noise, "flash_cache": options.flash_cache, "seed": options.seed}
    sets = PARTS[part] and PARTS[part] + shortest_settings(board)
    rig = Rig(part, sets=sets, board=board, bytecode=name == "baseline", boot=False, **conditions)
    rows = []
    try:
        rig.wait_for_start()
        for row in MEASURES[name](rig, options):
            rows.append(row)
    except AssertionError as error:
        rows.append(Row(f"the rest of `{name}`", "", f"stopped: {error}", "", False))
    return rig.board.name, rig.part.series, rows


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=MEASURES, action="append", help="a measure; repeatable")
    parser.add_argument("--board", choices=MEAN_PASS_US)
    parser.add_argument("--part", choices=PARTS, action="append")
    parser.add_argument(
        "--delay", action="append", metavar="NAME", help="as the table has it, such as tDIOV2"
    )
    parser.add_argument(
        "--trips", type=int, default=200, help="of each delay up to 20 ms; scales the rest too"
    )
    parser.add_argument("--noise", type=float, default=30, metavar="STEPS", help="either way, on every input")
    parser.add_argument("--no-flash-cache", dest="flash_cache", action="store_false")
    parser.add_argument("--seed", type=int, default=0, help="of the noise and the arrivals")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes")
    return parser.parse_args()


def main():
    options = parse_options()
    try:
        find_uf2()
    except InputError as error:
        print(f"SKIPPED: {error}")
        return 0
    pairings = [
        (board, part)
        for board, part in PAIRINGS
        if options.board in (None, board) and part in (options.part or PARTS)
    ]
    jobs = [
        (name, board, part, options)
        for name in options.only or MEASURES
        for board, part in pairings
        if name != "baseline" or not load_board(board).monitor  # in bytecode guard-5s renews no permission
    ]
    print(f"Noise: ±{options.noise:g} steps. Flash cache: {'on' if options.flash_cache else 'off'}.\n")
    print("| board | series | what | samples | measured | limit | met |\n|---|---|---|---|---|---|---|")
    printed, missed = 0, []
    with multiprocessing.Pool(options.jobs) as pool:
        for board, series, rows in pool.imap(measure, jobs):
            for row in rows:
                cells = (board, series, *row[:-1], "yes" if row.held else "NO")
                print("| " + " | ".join(map(str, cells)) + " |", flush=True)
            printed += len(rows)
            missed += [f"{board}, {series}: {row.what}" for row in rows if not row.held]
    for what in missed if printed else ["everything, as the options select nothing"]:
        print("MISSED", what)
    return 1 if missed or not printed else 0


if __name__ == "__main__":
    sys.exit(main())
