"""The guard boards' idle drain, and their delays from sleep, on the emulated RP2040: docs/figures.md."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from packguard.common.errors import InputError
from tests.firmware.delay_cases import shortest_settings
from tests.firmware.sleeping.bench import SleepingBoard
from tests.firmware.sleeping.power import idle_drain

# With the most idle drain that is wanted of each.
DRAINS = [
    *[("guard-1s", part, 2.5e-3) for part in ("li-ion-1s", "lifepo4-1s", "DW01-P", "BQ29700")],
    ("guard-1s", "S-82P1AAA", None),
    ("guard-5s", "li-ion-2s", None),
    ("guard-5s", "li-ion-3s", 1.4e-3),
    ("guard-5s", "lifepo4-4s", None),
    ("guard-5s", "tool-pack-4s", None),
    ("guard-5s", "li-ion-5s", 1.0e-3),
    ("guard-5s", "S-82C5AAA", None),
]
DELAYS = [
    ("guard-1s", "li-ion-1s", shortest_settings("guard-1s")),
    ("guard-1s", "BQ29700", ()),
    ("guard-1s", "DW01-P", ()),
    ("guard-5s", "li-ion-5s", shortest_settings("guard-5s")),
    ("guard-5s", "S-82C5AAA", ()),
]
SPAN_US = 10e6  # two of the LED's periods
STEP_US = 100  # between the arrivals of a sweep
TRIES = 8  # at a random moment, and as many again just after a wake


def span(least_us, most_us):
    return f"{least_us / 1e3:.4g} to {most_us / 1e3:.4g} ms"


def drains():
    print("| board | part | wakes every | awake | idle drain | by `check` | limit |")
    for board, part, limit_a in DRAINS:
        sleeping = SleepingBoard(board, part, flash_cache=True, noise_steps=2)
        share, drain_a, checked_a = idle_drain(sleeping, SPAN_US)
        limit = f"{limit_a * 1e3:.1f} mA" if limit_a else ""
        print(
            f"| `{board}` | {part} | {sleeping.plan['period_us'] / 1e3:.0f} ms | {share:.2%} "
            f"| {drain_a * 1e3:.2f} mA | {checked_a * 1e3:.2f} mA | {limit} |",
            flush=True,
        )
        yield max(drain_a, checked_a) <= (limit_a or 1) and abs(checked_a / drain_a - 1) < 0.05


def delays():
    print("| board | part | delay | from sleep | window |")
    for board, part, sets in DELAYS:
        sleeping = SleepingBoard(board, part, sets=sets, flash_cache=True, noise_steps=2)
        for label in sleeping.cases:
            least_us, most_us = sleeping.window_us(label)
            trips_us = []
            for turn in range(2 * TRIES if least_us < 200e3 else 2):
                sleeping.just_woken(turn * 150) if turn % 2 else sleeping.fall_asleep()
                trips_us.append(sleeping.trip_us(label) or float("inf"))
            found, window = span(min(trips_us), max(trips_us)), span(least_us, most_us)
            print(f"| `{board}` | {part} | {label} | {found} | {window} |", flush=True)
            yield least_us <= min(trips_us) and max(trips_us) <= most_us


def moments_awake(sleeping):
    """Steps through each wake of one of the LED's periods, and then through the time awake after a stir."""
    pico, sleep = sleeping.pico, sleeping.board.pins["sleep"]
    sleeping.fall_asleep()
    end_us, stirred = pico.now_us + SPAN_US / 2, False
    while not stirred:
        pico.run_to_level(sleep, False, 1e6)
        if stirred := pico.now_us > end_us:
            sleeping.emulated.press_button()
            pico.run(2000)
            sleeping.emulated.press_button(False)
        yield
        while not pico.run_to_level(sleep, True, STEP_US):
            yield


def arrivals():
    print("| board | part | delay | arrivals | outside | from sleep | window |")
    for board, part, sets in DELAYS:
        if sets:
            sleeping = SleepingBoard(board, part, sets=sets, flash_cache=True, noise_steps=2)
            trips_us = {label: [] for label in sleeping.cases if 1e3 < sleeping.window_us(label)[1] < 11e3}
            for _ in moments_awake(sleeping):
                for label, found in trips_us.items():
                    found.append(sleeping.would_trip_us(label))
            for label, found in trips_us.items():
                least_us, most_us = sleeping.window_us(label)
                outside = sum(not least_us <= each <= most_us for each in found)
                spans = f"{span(min(found), max(found))} | {span(least_us, most_us)}"
                print(f"| `{board}` | {part} | {label} | {len(found)} | {outside} | {spans} |", flush=True)
                yield not outside


def main():
    tables = [table for table in (drains, delays, arrivals) if sys.argv[1:] in ([], [table.__name__])]
    missed = sum(not met for table in tables for met in table())
    print(f"{missed} rows miss their limits")
    return 1 if missed or not tables else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except InputError as error:
        sys.exit(f"not measured: {error}")
