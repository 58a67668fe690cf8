"""guard-5s's power path and gates, in ngspice, with 5 mΩ cells behind 1 µH."""

import numpy as np
import pytest

from tests.boards.guard_bench import LOAD_H, UP, avalanche, joules
from tests.boards.spice_bench import MS, SHORT_H, SHORT_OHM, US, needs_ngspice
from tests.boards.stack_bench import FETS, StackBench, over_ratings, path_a
from tests.marks import few

pytestmark = needs_ngspice
slow, prove = pytest.mark.slow, pytest.mark.prove

FULL_V = 4.42  # the top of S-82C5AAA's window for VCU
LATEST_S = 600 * US  # of tSHORT

# CSD18540Q5B, TI SLPS488B: IDM; figure 10's line for 10 µs; figure 1 for a single pulse, times 0.8 K/W.
FET_PULSE_A, FET_10_US_W = 400, 15e3
AVALANCHE_A, AVALANCHE_J = 80, 0.32  # its EAS, for a single pulse
IMPEDANCE_S, IMPEDANCE_K_PER_W = (1e-5, 1e-4, 1e-3, 1e-2, 0.1), (0.005, 0.022, 0.09, 0.44, 0.8)
# From a case at 100 °C to its 175 °C, and its resistance may be 2.4 times the model's: the highest, and hot.
FET_RISE_K, HOT_RESISTANCE = 75, 2.4
# 5.0SMDJ: 300 A forwards for half a cycle of 60 Hz, and 5 kW for 1 ms.
SUPPRESSOR_A2S, SUPPRESSOR_W = 300**2 / 240, 5e3
SHUNT_J = 0.5  # assumed
FUSE_MELTS_A2S = 2500  # assumed


def junction_rise_k(waves, watts):
    """Each step of power adds the datasheet's heating curve. Under 10 µs that goes with the root of time."""
    rises = []
    for index in np.flatnonzero((waves.time >= UP) & (watts > 0.05 * watts[waves.time >= UP].max())):
        age_s = np.maximum(waves.time[index] - waves.time[:index], 1e-12)
        curve = np.exp(np.interp(np.log(age_s), np.log(IMPEDANCE_S), np.log(IMPEDANCE_K_PER_W)))
        curve *= np.sqrt(np.minimum(age_s / IMPEDANCE_S[0], 1))
        rises.append(np.diff(watts[: index + 1]) @ curve)
    return max(rises)


def fet_faults(waves):
    found = []
    for fet, source in FETS.items():
        amps, volts = waves.amps(f"M{fet}"), waves.v("DRAIN", source)
        watts = amps * volts * (waves.time >= UP)
        rise_k = junction_rise_k(waves, watts * np.where(abs(volts) < 2, HOT_RESISTANCE, 1))
        print(f"{fet}: {abs(amps).max():.0f} A, {volts.max():.1f} V, {watts.max() / 1e3:.1f} kW,", end=" ")
        print(f"{joules(waves, watts) * 1e3:.0f} mJ, {rise_k:.0f} K")
        limits = {"current": abs(amps).max() / FET_PULSE_A, "power": watts.max() / FET_10_US_W}
        found += [
            f"{fet}: {what}" for what, share in (limits | {"heat": rise_k / FET_RISE_K}).items() if share > 1
        ]
    return found


def suppressor_faults(waves):
    """The rating for 1 ms is assumed to grow with the root of how much shorter a pulse is."""
    watts = (-waves.amps("D101")).clip(0) * waves.v("VDD")
    clamped_j, forward_a2s = joules(waves, watts), joules(waves, waves.amps("D102").clip(0) ** 2)
    rated_w = SUPPRESSOR_W * np.sqrt(1 * MS / (clamped_j / watts.max()))
    print(f"D101: {watts.max():.0f} W of {rated_w:.0f}, {clamped_j:.3f} J; D102: {forward_a2s:.0f} A²s")
    return ["D101"] * int(watts.max() > rated_w) + ["D102"] * int(forward_a2s > SUPPRESSOR_A2S)


@pytest.mark.parametrize(("cells", "least_a"), few([(5, 600), (2, 450)], [(5, 600)]))
def test_full_cells_shorted_through_a_microhenry(cells, least_a):
    waves = StackBench(FULL_V, cells).cut(SHORT_OHM, SHORT_H, LATEST_S).run(UP + 3 * MS)
    amps = path_a(waves)
    print(f"{amps.max():.0f} A; the buck converter sees {waves.v('SWITCHED').max():.1f} V")
    assert amps.max() > least_a
    assert abs(amps[-1]) < 1e-3
    assert fet_faults(waves) + suppressor_faults(waves) == []
    assert joules(waves, amps**2) < min(FUSE_MELTS_A2S / 5, SHUNT_J / 0.5e-3)
    assert over_ratings(waves, steady_at=[UP, UP + 3 * MS]) == []


@slow
@pytest.mark.parametrize("cells", [2, 5])
def test_a_short_with_the_longest_negative_lead_that_the_page_allows(cells):
    """That lead's inductance moves every tap against VSS."""
    bench = StackBench(FULL_V, cells).cut(SHORT_OHM, SHORT_H, LATEST_S)
    bench.negative_lead_h = 0.3e-6
    waves = bench.run(UP + 2 * MS)
    assert np.ptp(waves.between(UP, UP + 2 * MS, "CELL0")) > 3
    assert fet_faults(waves) == []
    assert over_ratings(waves) == []


@slow
@pytest.mark.parametrize(
    ("henries", "after_s", "clamping"), [(SHORT_H, LATEST_S, ["Q102", "Q104"]), (LOAD_H, 1.1 * MS, [])]
)
def test_the_loads_suppressor_with_its_highest_forward_drop(henries, after_s, clamping):
    """Bourns allows 5 V at 100 A. Carried on in a line, that reaches the FETs' least breakdown voltage."""
    bench = StackBench(FULL_V).cut(SHORT_OHM, henries, after_s)
    bench.edits.append(("Rs=0.004 Cjo=7n", "Rs=0.04 Cjo=7n"))
    bench.do_breaks_down_at(60)
    waves = bench.run(UP + 5 * MS)
    amps, energy_j = avalanche(waves)  # one FET may take all of it
    assert (amps > 1) == bool(clamping)
    assert amps < AVALANCHE_A and energy_j < AVALANCHE_J
    assert fet_faults(waves) + suppressor_faults(waves) == []
    assert [each.split()[0] for each in over_ratings(waves)] == clamping


@slow
def test_fets_at_opposite_ends_of_their_thresholds_window_stay_under_175_degrees():
    """The one that turns off last passes IDM, which is for 100 µs, for a moment. The page says so."""
    bench = StackBench(FULL_V).cut(SHORT_OHM, SHORT_H, LATEST_S)
    for fet, gate, volts in (("Q102", "DO_GATE1", 0.4), ("Q104", "DO_GATE2", -0.4)):
        bench.edits.append((f"M{fet}_metered {gate} ", f"M{fet}_metered {gate}_shifted "))
        bench.lines.append(f"Vshift_{fet} {gate}_shifted {gate} {volts}")
    waves = bench.run(UP + 2 * MS)
    over_s = np.ptp(waves.time[waves.amps("MQ102") > FET_PULSE_A])
    print(f"over IDM for {over_s / US:.1f} µs")
    assert fet_faults(waves) == ["Q102: current", "Q102: power"]
    assert over_s < 5 * US
    assert over_ratings(waves) == []


@pytest.mark.parametrize(
    ("cells", "after_s"), [pytest.param(5, 1.1 * MS, marks=prove), pytest.param(2, 2.2 * MS, marks=slow)]
)
def test_a_load_of_100_microhenries_is_cut_at_over_100_amperes(cells, after_s):
    """The current passes VSHORT's 100 A, and goes on rising for the latest tSHORT."""
    waves = StackBench(FULL_V, cells).cut(SHORT_OHM, LOAD_H, after_s).run(UP + 20 * MS)
    print(f"{path_a(waves).max():.0f} A")
    assert waves.at(UP + after_s - LATEST_S, path_a(waves)) > 100
    assert fet_faults(waves) + suppressor_faults(waves) == []
    assert abs(waves.amps("load")[-1]) < 0.01
    assert over_ratings(waves) == []


@slow
@pytest.mark.parametrize(("suppressor", "henries"), [("D101", SHORT_H), ("D102", LOAD_H)])
def test_a_missing_suppressor_puts_the_fets_over_their_rating(suppressor, henries):
    bench = StackBench(FULL_V).cut(SHORT_OHM, henries, LATEST_S)
    bench.edits.append((f"\n{suppressor} {suppressor}_metered ", f"\n*{suppressor} "))
    assert any(found.startswith("Q102") for found in bench.run(UP + 2 * MS).over_ratings())


@slow
@pytest.mark.parametrize(("ohms", "farads"), [(SHORT_OHM, None), (0.02, 2200e-6)])
def test_do_turns_on_into_a_short_or_an_empty_capacitor(ohms, farads):
    bench = StackBench(FULL_V).cut(ohms, SHORT_H, 1 * MS + LATEST_S)
    bench.pins["do"] = [(0, 0), (UP + 1 * MS, 1), (UP + 1 * MS + LATEST_S, 0)]
    if farads:
        bench.without("Vload")
        bench.lines += ["Vload VDD bank 0", f"Cbank bank load_a {farads}"]
    waves = bench.run(UP + 3 * MS)
    assert path_a(waves).max() > 250
    assert fet_faults(waves) == []
    assert over_ratings(waves) == []


@slow
@pytest.mark.parametrize(("cells", "cell_v"), [(2, 2.0), (5, FULL_V)])
def test_a_charger_at_its_open_circuit_voltage_and_then_reversed(cells, cell_v):
    bench = StackBench(cell_v, cells)
    charger_v = bench.board.supply.charger_max_v
    bench.pin("co", UP, 0)
    bench.attach("charger", 1, UP + 3 * MS, UP + 7 * MS, volts=charger_v, henries=SHORT_H)
    bench.pin("co", UP + 5 * MS, 1)
    bench.attach("reversed", 6, UP + 9 * MS, volts=-charger_v, henries=SHORT_H)
    bench.pin("do", UP + 10 * MS, 0)
    bench.pin("rvms", UP + 10 * MS, 1)
    waves = bench.run(UP + 14 * MS)
    assert waves.at(UP + 4.9 * MS, "VM") == pytest.approx(bench.vdd_v - charger_v, abs=0.1)
    assert waves.at(UP + 6.9 * MS, path_a(waves)) == pytest.approx(bench.vdd_v - charger_v, rel=0.05)
    assert abs(path_a(waves)[-1]) < 1e-3
    assert waves.at(UP + 14 * MS, waves.v("VM", "VDD")) < 1  # the suppressor carries the reversed charger
    assert over_ratings(waves, steady_at=[UP + 4.9 * MS, UP + 14 * MS]) == []


@pytest.mark.parametrize("celsius", few([-20, 25, 60], []))
def test_the_gates_cut_the_rated_current_in_the_times_that_the_description_gives(celsius):
    bench = StackBench(3.7, celsius=celsius)
    power = bench.board.power
    bench.attach("load", 0.58, UP, UP + 2 * MS)
    bench.pin("do", UP + 1 * MS, 0)
    bench.pin("do", UP + 3 * MS, 1)
    bench.attach("charger", 0.185, UP + 4 * MS, volts=25, henries=SHORT_H)
    bench.pin("co", UP + 9 * MS, 0)
    waves = bench.run(UP + 60 * MS, step_s=200 * US)
    amps = abs(path_a(waves))
    do_s, co_s = (waves.falls(amps, 0.3, UP + at_s) - UP - at_s for at_s in (1 * MS, 9 * MS))
    co_j = joules(waves, (-path_a(waves) * waves.v("DRAIN", "VM")).clip(0), UP + 9 * MS)
    print(
        f"DO {do_s / US:.1f} µs, CO {co_s / US:.0f} µs and {co_j * 1e3:.0f} mJ, then {amps[-1] / US:.2f} µA"
    )
    assert min(waves.at(UP + 0.9 * MS, amps), waves.at(UP + 8.9 * MS, amps)) > 29.9
    assert do_s < power.do_off_s
    assert co_s < power.co_off_s
    assert co_j < 0.15  # figure 10: 150 W for 1 ms is inside at any voltage
    assert amps[-1] < 25e-6  # what the resistors on VM let through
    assert over_ratings(waves) == []


@pytest.mark.parametrize("celsius", few([-20, 60], [-20]))
def test_two_flat_cells_that_a_short_collapses_still_give_full_drive(celsius):
    bench = StackBench(2.0, 2, celsius=celsius)
    bench.cell_ohm = 0.05
    waves = bench.cut(SHORT_OHM, SHORT_H, LATEST_S).run(UP + 4 * MS)
    least_v = {net: waves.between(UP, UP + 4 * MS, net).min() for net in ("VDD", "VCC", "MONITOR_BAT")}
    print(least_v, f"BAT {waves.at(UP, 'MONITOR_BAT'):.2f} V, CO {waves.at(UP, waves.co):.1f} V")
    assert least_v["VDD"] < 0.5
    assert least_v["VCC"] > 3.2
    assert waves.at(UP, "MONITOR_BAT") > 3.0  # the BQ76907's least supply
    assert least_v["MONITOR_BAT"] > 2.5  # and where it resets
    assert min(waves.at(UP + 0.59 * MS, gate) for gate in (waves.co, waves.do)) > 10


@slow
def test_a_load_that_is_plugged_into_a_board_that_is_off_gets_no_pulse():
    bench = StackBench(FULL_V, start=False)
    bench.attach("load", SHORT_OHM, UP, henries=SHORT_H)
    waves = bench.run(UP + 2 * MS)
    assert waves.between(UP + 50 * US, UP + 2 * MS, path_a(waves)).max() < 1e-3
    assert over_ratings(waves) == []
