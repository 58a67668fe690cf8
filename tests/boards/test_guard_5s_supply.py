"""What guard-5s takes from its cells, and that nothing outside holds it on. In ngspice."""

import numpy as np
import pytest

from packguard.board.description.reader import load_board
from tests.boards.guard_bench import UP, on_for_s
from tests.boards.spice_bench import MS, needs_ngspice
from tests.boards.stack_bench import NAME, StackBench, cells_a, over_ratings
from tests.firmware.sleeping.power import ASLEEP_W
from tests.marks import few

pytestmark = needs_ngspice
slow, prove = pytest.mark.slow, pytest.mark.prove

OFF_A = 5e-6
BOOT_S, TAIL_S = 4, 12  # the least that a boot needs, and the most that the supply may outlast the firmware


@pytest.mark.parametrize(
    ("cells", "cell_v", "celsius"),
    [pytest.param(5, 0.9, -20, marks=prove), *few([(5, 2.5, 60), (2, 2.0, 25), (2, 3.0, 60)], [])],
)
def test_a_charger_left_on_with_co_off_does_not_drain_the_cells(cells, cell_v, celsius):
    """Its arrival starts the board. The firmware keeps CO off, and in the end lets go."""
    bench = StackBench(cell_v, cells, start=False, celsius=celsius)
    bench.attach("charger", 1, 0.3, volts=4.2 * cells)
    bench.boot(0.4)
    bench.pins["co"] = [(0, 0)]
    bench.stop_permit(0.405)
    waves = bench.run_for_seconds(14, 0.3, 0.4)
    print(cells_a(waves, 13, 14))
    assert waves.at(0.29, "VCC") < 0.1
    assert BOOT_S < on_for_s(waves, 0.3, fall_s=0.2) < TAIL_S
    assert (
        -25e-6 < min(cells_a(waves, 13, 14)) <= max(cells_a(waves, 13, 14)) < OFF_A
    )  # VM's resistors charge them
    assert over_ratings(waves) == []


@slow
@pytest.mark.parametrize("celsius", [-20, 60])
@pytest.mark.parametrize(("cells", "cell_v", "pressed_s"), [(2, 2.0, 0.02), (5, 4.2, 100)])
def test_a_press_gives_time_for_a_boot_and_a_jammed_button_no_more(cells, cell_v, pressed_s, celsius):
    bench = StackBench(cell_v, cells, start=False, celsius=celsius)
    bench.press(0.3, pressed_s)
    waves = bench.run_for_seconds(14, 0.3)
    assert BOOT_S < on_for_s(waves, 0.3, fall_s=0.2) < TAIL_S
    assert max(cells_a(waves, 13, 14)) < OFF_A
    assert over_ratings(waves) == []


@slow
@pytest.mark.parametrize("celsius", [-20, 60])
@pytest.mark.parametrize(("cells", "cell_v"), [(2, 2.0), (5, 4.0)])
def test_a_charger_only_just_over_the_pack_starts_it(cells, cell_v, celsius):
    bench = StackBench(cell_v, cells, start=False, celsius=celsius)
    bench.attach("charger", 1, 0.3, volts=bench.vdd_v - bench.board.supply.wake_v)
    assert bench.run_for_seconds(1.5, 0.3, 0.32).v("VCC")[-1] > 3.2


@slow
@pytest.mark.parametrize("by_charger", [False, True])
@pytest.mark.parametrize(
    ("threshold_v", "cells", "cell_v", "celsius"), [(1.3, 2, 2.0, -20), (0.5, 5, 4.6, 60)]
)
def test_it_starts_and_stops_at_either_end_of_the_switchs_threshold(
    threshold_v, cells, cell_v, celsius, by_charger
):
    bench = StackBench(cell_v, cells, start=False, celsius=celsius)
    bench.edits.append(("AO3401A VDMOS(Pchan Vto=-1 ", f"AO3401A VDMOS(Pchan Vto=-{threshold_v} "))
    if by_charger:
        bench.attach("charger", 1, 0.3, volts=bench.vdd_v - bench.board.supply.wake_v)
    else:
        bench.press(0.3, 0.3)
    waves = bench.run_for_seconds(14, 0.3, 0.32)
    assert (waves.at(0.29, "VCC") > 1) == (threshold_v < 1)  # connecting the pack may start it
    assert BOOT_S < on_for_s(waves, 0.3, fall_s=0.2) < TAIL_S
    assert max(cells_a(waves, 13, 14)) < OFF_A
    assert over_ratings(waves) == []


@slow
@pytest.mark.parametrize(("cells", "celsius"), [(2, 25), (5, 25), (5, 60)])
def test_switched_off_it_takes_microamperes_and_a_load_does_not_start_it(cells, celsius):
    """The worst case: full cells, a load that holds VM at VDD, and PSI tied to the pack."""
    bench = StackBench(4.2, cells, start=False, celsius=celsius)
    bench.attach("load", 1, 0.5, 1, 1.5, henries=1e-6)
    bench.without("Rlink")
    bench.lines.append("Rlink PSI VDD 1")
    waves = bench.run_for_seconds(6, 0.5, 1, 1.5)
    print(cells_a(waves, 5, 6))
    assert waves.v("VCC").max() < 1
    assert 0 < min(cells_a(waves, 5, 6)) <= max(cells_a(waves, 5, 6)) < OFF_A
    assert over_ratings(waves) == []


@pytest.mark.parametrize("cells", [pytest.param(3, marks=prove), *few([2, 4, 5], [])])
def test_the_drain_is_as_described_and_the_same_for_every_cell(cells):
    drain = load_board(NAME).drain[cells]
    running = cells_a(
        StackBench(drain.cell_v, cells).run(UP + 40 * MS, step_s=1 * MS), UP + 30 * MS, UP + 40 * MS
    )

    bench = StackBench(drain.cell_v, cells, pico_w=ASLEEP_W)
    bench.sleep(UP + 1 * MS)
    waves = bench.run(UP + 100 * MS, step_s=1 * MS)
    asleep = cells_a(waves, UP + 80 * MS, UP + 100 * MS)

    bench = StackBench(drain.cell_v, cells, start=False)
    bench.attach("load", 1000, 0.1)
    off = cells_a(bench.run_for_seconds(6, 0.1), 5, 6)

    print(f"running {running}, asleep {asleep}, off {off}")
    assert min(waves.co[-1], waves.do[-1]) > 10
    assert max(asleep) - min(asleep) < 0.1e-6  # 0.03 % of 3 Ah in a year
    assert running == pytest.approx(drain.running_a, rel=0.02)
    assert asleep == pytest.approx(drain.asleep_a, rel=0.02)
    assert off == pytest.approx(drain.powered_down_a, rel=0.1)


@slow
def test_the_reservoir_fills_within_the_ratings_of_the_switch_and_its_diode():
    bench = StackBench(4.42)
    waves = bench.run(UP)
    amps = waves.v("VDD", "FEED_ANODE") / 10
    watts = waves.between(1 * MS, UP, amps * waves.v("FEED", "SWITCHED"))
    print(f"{amps.max():.1f} A, {watts.max():.1f} W")
    assert 1 < amps.max() < 3  # the diode's steady rating
    assert over_ratings(waves) == []


@slow
def test_a_full_pack_that_is_plugged_in_rings_no_higher_than_the_switch_bears():
    bench = StackBench(4.6, start=False)
    bench.cell_v = [[(0, 0), (1 * MS, 4.6)] for _ in bench.cell_v]
    bench.cell_edge_s, bench.wire_loss_ohm = 50e-9, 1000
    waves = bench.run(2 * MS)
    print(f"{waves.v('FEED', 'SWITCHED').max():.1f} V")
    assert waves.v("VDD").max() > 1.1 * bench.vdd_v
    assert over_ratings(waves) == []


@slow
def test_usb_alone_neither_charges_the_cells_nor_turns_a_gate_on():
    bench = StackBench(2.0, 2, start=False)
    bench.lines += ["Vusb vbus 0 PWL(0 0 1m 0 1.1m 5.25)", "Rusb vbus usb 0.5", "Dusb usb VSYS DSS34"]
    waves = bench.run(100 * MS, step_s=1 * MS)
    assert waves.v("VCC")[-1] > 3.2
    assert waves.v("MONITOR_BAT")[-1] > 3
    assert min(cells_a(waves, 90 * MS, 100 * MS)) > -1e-6
    assert max(waves.co.max(), waves.do.max()) < bench.off_v
    # While USB fills the reservoir, the diode drops more than the 0.3 V by which SW may pass VIN.
    over_v = waves.v("BUCK_SW", "SWITCHED")
    print(f"{over_v.max():.2f} V for {np.ptp(waves.time[over_v > 0.3]) / MS:.2f} ms")
    assert [found for found in over_ratings(waves) if "'SW'" not in found] == []
    assert over_v.max() < 0.6
    assert np.ptp(waves.time[over_v > 0.3]) < 3 * MS


@slow
@pytest.mark.parametrize(("asleep", "limit_s"), [(False, 10 * MS), (True, 150 * MS)])
@pytest.mark.parametrize("celsius", [-20, 60])
def test_a_hang_ends_with_both_gates_off(asleep, limit_s, celsius):
    """The timers are guard-1s's, but these gates are slower. A time may be 9 % longer than its nominal."""
    bench = StackBench(3.7, celsius=celsius)
    (bench.sleep if asleep else bench.stop_permit)(UP + 1 * MS)
    waves = bench.run(UP + limit_s + 2 * MS, step_s=min(limit_s / 100, 0.3 * MS))
    off_s = max(waves.falls(gate, 1.5, UP) for gate in (waves.co, waves.do)) - UP - 1 * MS
    print(f"{off_s / MS:.1f} ms")
    assert min(waves.at(UP, waves.co), waves.at(UP, waves.do)) > 10
    assert off_s * 1.09 < limit_s
