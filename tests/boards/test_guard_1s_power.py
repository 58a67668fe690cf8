"""guard-1s's power path and gates, in ngspice, with a 5 mΩ cell behind 1 µH."""

import pytest

from tests.boards.guard_bench import AWAKE_A, LOAD_H, UP, GuardBench, avalanche, joules
from tests.boards.spice_bench import MS, SHORT_H, SHORT_OHM, US, needs_ngspice
from tests.marks import few

pytestmark = needs_ngspice
slow, prove = pytest.mark.slow, pytest.mark.prove

NAME = "guard-1s"
FULL_V = 4.6  # over the highest VCU of the catalogue's parts
FET_PULSE_A, AVALANCHE_A, FET_PULSE_J = 200, 60, 0.09  # AON7520: IDM, IAS and EAS
SUPPRESSOR_J, SUPPRESSOR_FORWARD_A = 1.5, 200  # SMCJ: 1500 W for 1 ms, and IFSM
SWITCH_PULSE_A = 30  # AO3401A's IDM; SS34 bears 80 A
FUSE_MELTS_A2S = 100  # assumed


def cut(bench, ohms, henries, after_s):
    bench.attach("load", ohms, UP, henries=henries)
    bench.pin("do", UP + after_s, 0)
    bench.pin("rvms", UP + after_s, 1)
    return bench


def path_a(waves):
    return waves.v("VINI", "VINI_RETURN") / waves.bench.board.power.sense_ohm


def fet_joules(waves):
    """What DO's and CO's FET each absorb, conduction included."""
    return [
        joules(waves, path_a(waves) * waves.v(*ends)) for ends in (("DRAIN", "SOURCE"), ("VM", "CO_DRAIN"))
    ]


@pytest.mark.parametrize("after_s", few([364 * US, 689 * US], [364 * US]))
def test_a_full_cell_shorted_through_a_microhenry(after_s):
    """The delays are the latest tSHORT of li-ion-1s and of any order code."""
    waves = cut(GuardBench(NAME, FULL_V), SHORT_OHM, SHORT_H, after_s).run(UP + 3 * MS)
    amps, cell_a = path_a(waves), -waves.amps("cell1")
    feed_a = waves.v("VDD", "FEED") / 1.5
    clamped_j = joules(waves, (cell_a - amps - feed_a).clip(0) * waves.v("VDD"))
    print(f"{amps.max():.0f} A; FETs {fet_joules(waves)} J; suppressor {clamped_j:.3f} J")
    print(f"DRAIN {waves.v('DRAIN').max():.1f} V; VSYS {waves.v('VSYS').max():.2f} V")
    assert 120 < amps.max() < min(FET_PULSE_A, SUPPRESSOR_FORWARD_A)
    assert abs(amps[-1]) < 1e-3
    assert max(fet_joules(waves)) < FET_PULSE_J
    assert 0.002 < clamped_j < SUPPRESSOR_J
    assert joules(waves, cell_a**2) < FUSE_MELTS_A2S / 5
    assert feed_a.max() < SWITCH_PULSE_A  # also when the switch first closes on the empty reservoir
    assert waves.over_ratings(steady_at=[UP, UP + 3 * MS]) == []


@slow
@pytest.mark.parametrize(("ohms", "clamping"), [(0.026, []), (0.045, ["Q102"])])
def test_the_loads_suppressor_with_its_highest_forward_drop(ohms, clamping):
    """At 100 A, Littelfuse's table allows an SMCJ 3.5 V, but its typical curve shows 5.4 V."""
    bench = cut(GuardBench(NAME, FULL_V), SHORT_OHM, SHORT_H, 689 * US)
    bench.edits.append(("Rs=0.004 Cjo=5n", f"Rs={ohms} Cjo=5n"))
    bench.do_breaks_down_at(30)
    waves = bench.run(UP + 3 * MS)
    amps, _ = avalanche(waves)
    assert (amps > 1) == bool(clamping)
    assert amps < AVALANCHE_A and max(fet_joules(waves)) < FET_PULSE_J
    assert [each.split()[0] for each in waves.over_ratings()] == clamping


class Rewired(GuardBench):
    """With (old, new) changes to the lines that make the pack."""

    def __init__(self, cell_v, *changes):
        super().__init__(NAME, cell_v)
        self.changes = changes

    def _pack(self):
        lines = "\n".join(super()._pack())
        for old, new in self.changes:
            assert lines.count(old) == 1, old
            lines = lines.replace(old, new)
        yield lines


@slow
def test_the_same_short_with_the_microhenry_in_the_negative_lead():
    """VSS then moves against the cell, and so against the sense wire."""
    bench = Rewired(
        FULL_V,
        ("Vcell1 inner1 0 ", "Lminus 0 minus 1u\nRminus 0 minus 10\nVcell1 inner1 minus "),
        ("B_POS 1e-06", "B_POS 20n"),
    )
    waves = cut(bench, SHORT_OHM, SHORT_H, 364 * US).run(UP + 3 * MS)
    assert waves.v("TAP1").max() > 15
    assert waves.over_ratings() == []


@slow
@pytest.mark.parametrize(("charger_v", "survives"), [(5.5, True), (9, False)])
def test_if_the_cell_comes_loose_the_charger_reaches_the_picos_supply(charger_v, survives):
    """This is the limit that the board's page gives."""
    loose = f"Bcell1 inner1 CELL1 I = V(inner1, CELL1) * above({UP + 2 * MS} - time, 5u) / 0.005"
    bench = Rewired(4.0, ("Rcell1 inner1 CELL1 0.005", loose))
    bench.attach("charger", charger_v - 4, UP, volts=charger_v)
    waves = bench.run(UP + 10 * MS)
    assert (waves.over_ratings() == []) == survives
    assert (waves.v("VSYS").max() < 5.5) == survives


@prove
def test_a_load_of_100_microhenries_is_cut_at_100_amperes():
    waves = cut(GuardBench(NAME, FULL_V), SHORT_OHM, LOAD_H, 3.9 * MS).run(UP + 16 * MS)
    cutting_j = joules(waves, path_a(waves) * waves.v("DRAIN", "SOURCE"), UP + 3.9 * MS)
    print(f"{path_a(waves).max():.0f} A; DO's FET {cutting_j:.4f} J")
    assert 100 < path_a(waves).max() < SUPPRESSOR_FORWARD_A
    assert cutting_j < FET_PULSE_J / 5
    assert abs(waves.amps("load")[-1]) < 0.01
    assert waves.over_ratings() == []


@slow
@pytest.mark.parametrize(
    ("suppressor", "henries", "after_s"), [("D101", SHORT_H, 364 * US), ("D102", LOAD_H, 3.9 * MS)]
)
def test_each_suppressor_is_needed(suppressor, henries, after_s):
    bench = cut(GuardBench(NAME, FULL_V), SHORT_OHM, henries, after_s)
    bench.without_part(suppressor)
    assert bench.run(UP + after_s + 1 * MS).over_ratings() != []


@slow
def test_a_charger_at_its_open_circuit_voltage_and_then_reversed():
    bench = GuardBench(NAME, 2.4)
    charger_v = bench.board.supply.charger_max_v
    bench.pin("co", UP, 0)
    bench.attach("charger", 1, UP + 3 * MS, UP + 6 * MS, volts=charger_v, henries=SHORT_H)
    bench.pin("co", UP + 5 * MS, 1)
    bench.attach("reversed", 6, UP + 9 * MS, volts=-charger_v, henries=SHORT_H)
    bench.pin("do", UP + 10 * MS, 0)
    waves = bench.run(UP + 14 * MS)
    assert waves.at(UP + 4.9 * MS, "VM") == pytest.approx(2.4 - charger_v, abs=0.1)
    assert waves.at(UP + 5.9 * MS, path_a(waves)) < -9
    assert abs(path_a(waves)[-1]) < 1e-3
    assert waves.at(UP + 14 * MS, waves.v("VM", "VDD")) < 1  # the suppressor carries the reversed charger
    assert waves.over_ratings(steady_at=[UP + 4.9 * MS, UP + 14 * MS]) == []


@slow
@pytest.mark.parametrize(("leak_a", "stays_off"), [(100e-9, True), (1e-6, False)])
def test_co_stays_off_under_a_charger_only_if_its_shifter_leaks_no_more_than_specified(leak_a, stays_off):
    """BSS84's IDSS is 100 nA at most, at 25 V and 25 °C."""
    bench = GuardBench(NAME, 4.2)
    bench.lines.append(f"Bleak CO_ON CO_FEED I = {leak_a} * tanh(10 * V(CO_ON, CO_FEED))")
    bench.pin("co", UP, 0)
    bench.stop_permit(UP + 1 * MS)
    bench.attach("charger", 8, UP + 3 * MS, volts=bench.board.supply.charger_max_v)
    waves = bench.run(UP + 400 * MS, step_s=2 * MS)
    print(f"CO {waves.co[-1]:.2f} V, {path_a(waves)[-1] / US:.2f} µA through the FETs")
    assert (waves.co[-1] < bench.off_v) == stays_off
    assert (abs(path_a(waves)[-1]) < 5e-6) == stays_off


@pytest.mark.parametrize("celsius", few([-20, 25, 60], [-20]))
def test_a_flat_cell_gives_both_gates_the_drive_at_which_the_fet_is_specified(celsius):
    bench = GuardBench(NAME, 2.35, celsius=celsius)
    bench.pico_draws(AWAKE_A)
    bench.attach("load", 0.44, UP)
    bench.stop_permit(UP + 1 * MS)
    bench.levels_v["discharge"] = 0.03
    bench.pin("sleep", UP + 1 * MS, 1)
    waves = bench.run(UP + 80 * MS, step_s=1 * MS)
    print(f"CO {waves.co[-1]:.2f} V, DO {waves.do[-1]:.2f} V")
    assert path_a(waves)[-1] == pytest.approx(5, rel=0.05)
    low_rail_v = 3.3 * bench.board.reference.tolerance
    assert min(waves.co[-1], waves.do[-1]) - low_rail_v > bench.on_v


@slow
@pytest.mark.parametrize("celsius", [-20, 25, 60])
def test_the_gates_cut_the_rated_current_in_the_times_that_the_description_gives(celsius):
    bench = GuardBench(NAME, 3.7, celsius=celsius)
    power = bench.board.power
    bench.attach("load", 0.72, UP, UP + 2 * MS)
    bench.pin("do", UP + 1 * MS, 0)
    bench.pin("do", UP + 3 * MS, 1)
    bench.attach("charger", 0.23, UP + 4 * MS, volts=5)
    bench.pin("co", UP + 9 * MS, 0)
    waves = bench.run(UP + 60 * MS, step_s=200 * US)
    amps = abs(path_a(waves))
    do_s, co_s = (waves.falls(amps, 0.05, UP + at_s) - UP - at_s for at_s in (1 * MS, 9 * MS))
    print(f"DO {do_s / US:.1f} µs, CO {co_s / US:.0f} µs, then {waves.amps('charger')[-1] / US:.2f} µA")
    assert min(waves.at(UP + 0.9 * MS, amps), waves.at(UP + 8.9 * MS, amps)) > 4.9
    assert do_s < power.do_off_s
    assert co_s < power.co_off_s
    assert abs(waves.amps("charger")[-1]) < 5e-6


@slow
@pytest.mark.parametrize("celsius", [-20, 60])
def test_the_logic_outlasts_a_short_that_collapses_a_weak_flat_cell(celsius):
    bench = GuardBench(NAME, 2.4, celsius=celsius)
    bench.cell_ohm = 0.2
    bench.pico_draws(AWAKE_A)
    waves = cut(bench, SHORT_OHM, SHORT_H, 689 * US).run(UP + 5 * MS)
    print(f"VCC falls to {waves.between(UP, UP + 5 * MS, 'VCC').min():.2f} V")
    assert waves.between(UP, UP + 5 * MS, "VDD").min() < 0.4
    assert waves.between(UP, UP + 5 * MS, "VCC").min() > 2.9  # the INA229 needs 2.7 V
    assert waves.at(UP + 0.68 * MS, waves.do) > bench.on_v
    assert waves.at(UP + 5 * MS, "VSYS") > 1.8


@slow
def test_a_hosts_ground_does_not_bypass_the_fets_and_a_gate_that_is_off_shows_as_a_fault():
    """The host is the load: its ground is P-, and it stays powered so that its side can be read."""
    bench = GuardBench(NAME, 3.7)
    bench.lines += ["Rhost HOST_GND VM 0.01", "Vhost HOST_3V3 HOST_GND PWL(0 0 1m 3.3)"]
    bench.attach("load", 3.7, UP)
    bench.pin("uart_tx", UP - 2 * MS, 1)
    bench.pin("do", UP + 2 * MS, 0)
    waves = bench.run(UP + 6 * MS)
    fine = waves.v("HOST_OK", "HOST_GND")
    assert waves.at(UP + 1 * MS, waves.amps("load")) > 0.9
    assert abs(waves.amps("load")[-1]) < 5e-6
    assert [round(waves.at(at_s, fine), 1) for at_s in (3 * MS, UP + 1 * MS, UP + 3 * MS)] == [0, 3.3, 0]
    assert waves.at(UP + 6 * MS, waves.v("HOST_RX", "HOST_GND")) > 3.2
    assert waves.at(UP + 6 * MS, "UART_RX") > 3.2
    assert waves.over_ratings() == []
