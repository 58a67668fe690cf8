"""guard-5s: its power path, gate drive and supply, around the blocks that the guard boards share."""

from ...description.schema import Board, Power, Supply
from .. import probes
from ..blocks import decouple
from ..model import GROUND, Circuit
from ..parts import zener
from ..passives import capacitor, inductor, resistor, resistor_array, sense_resistor, terminal
from . import parts, stack_parts
from .gates import SERIES_ARRAY, charge_gate, vm_resistors
from .latch import supply_latch
from .permission import permission
from .processor import host_port, processor
from .sensing import comparators
from .stack_inputs import cell_monitor, current_and_vm, temperature_and_psi

_MEGOHM = resistor_array(1e6)
_PROBED = ("VSS", "VCC", "VSYS", "SWITCHED", "VGATE", "PERMITTED", "CO_GATE", "DO_GATE", "VM", "KICK")


def stack(circuit: Circuit, board: Board) -> None:
    assert board.power and board.supply and board.permission and board.slow_permission
    circuit.libraries.append("guard/stack.lib")
    _power_path(circuit, board.power)
    _gate_drive(circuit, board.power)
    _switch(circuit, board.supply)
    _rails(circuit)
    cell_monitor(circuit, board)
    current_and_vm(circuit, board)
    analog = temperature_and_psi(circuit, board)
    permission(circuit, board.permission, board.slow_permission)
    comparators(circuit.sheet("cutter", "Comparators that cut shorts and wake the processor"), board)
    processor(circuit, board, analog)
    host_port(circuit)
    probes.test_points(circuit, _PROBED)


def _power_path(circuit: Circuit, power: Power) -> None:
    sheet = circuit.sheet("power", "Terminals, fuse, FETs and sense resistor")
    sheet.labelled |= {"CO_GATE", "DO_GATE"}
    sheet.note(
        (0, -1), "Two suppressors take the energy of the pack's wires, and the third that of the load's"
    )
    for y, name, net in ((4, "B+", "B_POS"), (10, "P+", "VDD"), (20, "P-", "VM"), (48, "B-", GROUND)):
        sheet.box(terminal(name), (0, y), {name: net})
    sheet.put(stack_parts.FUSE, (16, 4), "right", "B_POS", "VDD")
    sheet.port("VDD", (60, 4))
    sheet.put(stack_parts.suppressor(22), (40, 11), "up", GROUND, "VDD")
    sheet.put(stack_parts.suppressor(26), (26, 17), "up", "VM", "VDD")
    sheet.port("VM", (50, 20))
    for index in range(power.fets_in_parallel):
        x = 16 + 20 * index
        for y, name, facing, end in ((25, "CO", "flipped", "VM"), (34, "DO", "right", "SOURCE")):
            sheet.put(stack_parts.POWER_FET, (x + 5, y), facing, f"{name}_GATE{index + 1}", "DRAIN", end)
    # So large a resistor also slows the cut, and with it the spike from the board's own inductance.
    for y, name in (
        (25, "CO"),
        (34, "DO"),
    ):  # in this order DO's 12 V leaks into CO's gate across fewest gaps
        for index in range(power.fets_in_parallel):
            nets = f"{name}_GATE", f"{name}_GATE{index + 1}"
            sheet.put(resistor_array(1e3), (16 + 20 * index, y), "right", *nets)
    shunt = sense_resistor(power.sense_ohm, power.sense_max_w)
    sheet.put(shunt, (24, 47), "up", GROUND, "SOURCE", "VINI_RETURN", "VINI")
    sheet.note((0, 53), "VSS joins the power copper at the terminal B-, not at a sense pad")
    # With one alone, a short's current would lift the pack too near the FETs' 60 V.
    sheet.put(stack_parts.suppressor(22), (52, 11), "up", GROUND, "VDD")
    circuit.supplied.add("VDD")


def _gate_drive(circuit: Circuit, power: Power) -> None:
    sheet = circuit.sheet("gates", "Gate drive, RVMD and RVMS")
    sheet.labelled |= {"CO_FEED", "SOURCE"}
    charge_gate(sheet, 15)
    sheet.note(
        (0, 24), "Each signal is lifted to VGATE. A small FET then holds DO's gate down unless it is on"
    )
    for x, name in ((0, "CO"), (38, "DO")):
        sheet.port(f"{name}_ON", (x + 2, 38))
        sheet.put(_MEGOHM, (x + 4, 39), "down", f"{name}_ON", GROUND)  # VGATE outlasts the logic's supply
        sheet.put(parts.NMOS_PAIR, (x + 10, 38), "right", f"{name}_ON", f"{name}_OFF", GROUND)
        sheet.put(_MEGOHM, (x + 13, 28), "down", "VGATE", f"{name}_OFF")
        sheet.put(parts.PMOS_PAIR, (x + 22, 33), "right", f"{name}_OFF", f"{name}_HIGH", "VGATE")
    sheet.put(resistor_array(4.7e3), (25, 37), "down", "CO_HIGH", "CO_FEED")
    sheet.put(SERIES_ARRAY, (63, 36), "down", "DO_HIGH", "DO_GATE")
    sheet.put(parts.NMOS_PAIR, (60, 45), "right", "DO_OFF", "DO_GATE", GROUND)
    # Unpowered, nothing holds the gate down, and a step on the drain would lift it through the FET itself.
    sheet.put(capacitor(47e-9), (74, 43), "down", "DO_GATE", "SOURCE")
    sheet.put(_MEGOHM, (81, 43), "down", "DO_GATE", "SOURCE")
    sheet.port("DO_GATE", (88, 41))
    vm_resistors(sheet, power, 50)


def _switch(circuit: Circuit, figures: Supply) -> None:
    sheet = circuit.sheet("supply", "Supply switch")
    sheet.note(
        (0, -4), "The diode and the reservoir carry the board through a short that collapses the cells"
    )
    sheet.labelled.add("SWITCH_PULL")
    sheet.put(resistor(10, size="2512"), (4, 1), "right", "VDD", "FEED_ANODE")
    sheet.put(stack_parts.SUPPLY_DIODE, (12, 1), "right", "FEED_ANODE", "FEED")
    sheet.put(_MEGOHM, (26, 3), "down", "FEED", "SWITCH_GATE")
    sheet.put(zener(9.1), (34, 7), "up", "SWITCH_GATE", "FEED")
    sheet.put(resistor(470e3), (18, 10), "right", "SWITCH_PULL", "SWITCH_GATE")
    sheet.put(parts.SUPPLY_PMOS, (44, 7), "right", "SWITCH_GATE", "SWITCHED", "FEED")
    sheet.put(stack_parts.RESERVOIR, (60, 6), "down", "SWITCHED", GROUND)
    sheet.port("SWITCHED", (68, 4))
    supply_latch(sheet, figures, SERIES_ARRAY, _MEGOHM, parts.NMOS_PAIR)
    circuit.supplied.add("SWITCHED")


def _rails(circuit: Circuit) -> None:
    sheet = circuit.sheet("rails", "The Pico's supply and the gates' rail")
    sheet.labelled |= {"SWITCHED", "VSYS"}
    nets = {"VIN": "SWITCHED", "EN": "SWITCHED", "ILIM": GROUND, "RT": GROUND, "GND": GROUND}
    sheet.box(stack_parts.BUCK, (8, 4), nets | {"SW": "BUCK_SW", "VOUT": "VSYS"})
    decouple(sheet, "SWITCHED", 2.2e-6)
    sheet.put(inductor(47e-6, "470"), (24, 4), "right", "BUCK_SW", "VSYS")
    decouple(sheet, "VSYS", 22e-6)
    sheet.note((38, 0), "On USB this fills the reservoir, sparing the converter")
    sheet.put(stack_parts.SUPPLY_DIODE, (44, 6), "right", "VSYS", "SWITCHED")

    sheet.note((0, 19), "From the Pico's supply, so that two flat cells still give the FETs their full drive")
    nets = {"VIN": "VSYS", "EN": "VSYS", "FB": "VSYS", "GND": GROUND, "SW": "BOOST_SW", "VOUT": "VGATE"}
    sheet.box(stack_parts.BOOST, (8, 25), nets)
    decouple(sheet, "VGATE", 2.2e-6)
    sheet.put(inductor(10e-6, "100"), (24, 25), "right", "BOOST_SW", "VSYS")
