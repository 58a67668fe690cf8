"""The guard boards' parts: how many there are, and that packages of several are filled and wired rightly."""

import pytest

from packguard.board.circuit import build_circuit
from packguard.board.circuit.guard.parts import COMMON_ANODE, PMOS_PAIR
from packguard.board.circuit.model import Circuit
from packguard.board.circuit.passives import resistor_array
from packguard.board.circuit.spice import spice_deck
from packguard.board.description.reader import load_board

BOARDS_SIDE = "VCC VSS UART_TX BOTH_ON VSS UART_RX VSS VSS"
HOSTS_SIDE = "HOST_GND HOST_GND HOST_TX - HOST_OK HOST_RX HOST_GND HOST_3V3"


@pytest.mark.parametrize(("name", "most"), [("guard-1s", 90), ("guard-5s", 130)])
def test_the_parts_that_must_be_ordered_are_few_enough(name, most):
    assert sum(bool(each.kind.number) for each in build_circuit(load_board(name)).components) <= most


@pytest.mark.parametrize(
    ("value", "nets"),
    [
        ("INA229", "CS MOSI - MISO SCK VCC VSS CELL VINI_RETURN VINI"),  # TI SLYS023A, table 5-1
        ("REF3025", "VCC STANDARD VSS"),  # TI SBVS032H, pin functions
        ("AO3401A", "SWITCH_PULL FEED SWITCHED"),  # gate, source, drain
        ("BSS84", "VSS CO_ON CO_FEED"),  # Diodes DS30149: gate, source, drain
        ("BSS84DW", "VCC KICK FAST_TIMER VCC KICK SLOW_TIMER"),  # Diodes DS30204: S2 G2 D1 S1 G1 D2
        ("BSS138PS", "VSS WAKE_DISCHARGE SLOW_SEEN VSS WAKE_CHARGE SLOW_SEEN"),  # NXP: S1 G1 D2 S2 G2 D1
        ("BAV199DW", "- SLEEP SLOW_SEEN - PERMITTED SLOW_SEEN"),  # Diodes DS30417: A1 C1 AC2 A2 C2 AC1
        ("ADuM1446", f"{BOARDS_SIDE} {HOSTS_SIDE}"),  # Analog Devices' revision H, table 23
        ("BAW56", "CO_GATE CO_BASE CO_FEED"),  # NXP: cathode, cathode, common anode
        ("BAV70", "HOLD_FEED VSS HOLD_TIMER"),  # onsemi BAV70LT1: anode, anode, common cathode
        ("BC856B", "CO_BASE CO_GATE VM"),  # NXP: base, emitter, collector
    ],
)
def test_the_nets_are_on_the_datasheets_pin_numbers(value, nets):
    (part,) = (each for each in build_circuit(load_board("guard-1s")).components if each.kind.value == value)
    found = {int(number): part.nets.get(pin.name, "-") for pin in part.kind.pins for number in pin.numbers}
    wanted = dict(enumerate(nets.split(), 1))
    assert dict.fromkeys(wanted, "-") | found == wanted


def elements(circuit):
    circuit.libraries.clear()
    circuit.tie_off_spare_sections()
    return [line for line in spice_deck(circuit).splitlines() if line and line[0] != "*"]


def test_an_array_is_filled_across_sheets_and_its_spare_units_are_grounded():
    circuit = Circuit("two sheets")
    for sheet in (circuit.sheet("a", "a"), circuit.sheet("b", "b")):
        for index in range(3):
            sheet.put(resistor_array(330), (0, 0), "right", f"{sheet.name}{index}", "END")
    assert elements(circuit) == [
        *("RN101A a0 END 330", "RN101B a1 END 330", "RN101C a2 END 330", "RN101D b0 END 330"),
        *("RN201A b1 END 330", "RN201B b2 END 330", "RN201C 0 0 330", "RN201D 0 0 330"),
    ]


def test_diodes_share_a_package_only_if_they_share_the_net_of_its_common_pin():
    circuit = Circuit("pairs")
    sheet = circuit.sheet("a", "a")
    for anode, cathode in ("AB", "CD", "AE", "CF"):
        sheet.put(COMMON_ANODE, (0, 0), "right", anode, cathode)
    sheet.put(PMOS_PAIR, (0, 0), "right", "GATE", "DRAIN", "SOURCE")
    assert [" ".join(line.split()[:-1]) for line in elements(circuit)] == [
        *("D101A A B", "D101B A E", "D102A C D", "D102B C F"),
        *("MQ101A DRAIN GATE SOURCE", "MQ101B 0 0 0"),
    ]
