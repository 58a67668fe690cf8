"""What the port costs, on the emulated RP2040: docs/figures.md. Pass a number of trips to shorten it."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from packguard.common.errors import InputError
from tests.firmware.delay_cases import shortest_settings
from tests.firmware.outside.bench import PortRig
from tests.firmware.outside.client import reading, registers
from tests.firmware.outside.pack import FIVE_CELLS, ONE_CELL
from tests.firmware.rig import LONGEST_PASS_US


def span(values, unit="µs", per=1):
    return f"{min(values) / per:.0f} to {max(values) / per:.0f} {unit}"


def measure(board, part, trips):
    """Whether every trip was inside its window, with no pass too long and nothing allocated."""
    rig = PortRig(board, part, sets=shortest_settings(board), flash_cache=True, noise_steps=4)
    print(f"{board}, {part}: {rig.free_bytes() / 1000:.0f} kB free")
    rig.probe("lock_heap")
    waits_us = []
    for _ in range(10):
        rig.next_phase()
        reply, times_us = rig.ask(reading(), 100_000)
        assert registers(reply)[2] == 3
        waits_us.append(times_us[-1])
    print(f"  from a request's end to the end of all 19 registers: {span(waits_us, 'ms', 1000)}")
    good = True
    for kind in ("none", "requests", "garbage"):
        rig.traffic(kind)
        rig.passes_us()
        for label in ("tSHORT", "tDIOV2"):
            case = rig.cases[label]
            trips_us = [rig.trip_and_release(case)[0] for _ in range(trips)]
            low_us, high_us = rig.trip_limits_us(case)
            good &= low_us <= min(trips_us) and max(trips_us) <= high_us
            print(f"  traffic {kind}: {label} {span(trips_us)}, allowed {span((low_us, high_us))}")
        longest_us = max(rig.passes_us())
        good &= longest_us <= LONGEST_PASS_US
        print(f"  traffic {kind}: longest pass {longest_us:.0f} µs", flush=True)
    return good and not rig.pico.resets


if __name__ == "__main__":
    try:
        count = int(sys.argv[1]) if len(sys.argv) > 1 else 50
        sys.exit(not min(measure(*ONE_CELL, count), measure(*FIVE_CELLS, count)))
    except InputError as error:
        sys.exit(f"not measured: {error}")
