"""The parts that only guard-5s has. Its page says in which datasheet each was read."""

from dataclasses import replace

from ..model import Kind, Limit
from ..parts import TI, box, diode, fet, pins_of, sectioned, under, within
from ..passives import header, resistor_array
from .parts import named

_ENDS = pins_of("1:1 2:2")
_TSSOP14 = "Package_SO:TSSOP-14_4.4x5mm_P0.65mm"
_CELL_INPUTS = "VC7 VC6 VC5 VC4 VC3 VC2 VC1"


def suppressor(standoff_v: int) -> Kind:
    """Forwards it is a rectifier that bears 300 A for 8.3 ms."""
    name = f"5.0SMDJ{standoff_v}A"
    kind = diode(name, "Bourns", name, "D_SMC", "transient suppressor, 5000 W", 0)
    return replace(kind, symbol="zener", spice=f"DSMDJ{standoff_v}", limits=())


def balance_socket(cells: int) -> Kind:
    """For a pack's own lead, whose pin 1 is the pack's negative end."""
    count = cells + 1
    kind = header(("B-", *(f"{cell}+" for cell in range(1, count))))
    return replace(
        kind,
        pins=(replace(kind.pins[0], function="no_connect"), *kind.pins[1:]),
        value=f"XH, {cells} cells",
        number=f"B{count}B-XH-A(LF)(SN)",
        footprint=f"Connector_JST:JST_XH_B{count}B-XH-A_1x{count:02d}_P2.50mm_Vertical",
        description="socket for a balance lead",
    )


def tap_resistors(ohms: float) -> Kind:
    """Large enough to lie across a cell for ever, as two do if a jumper is wrongly closed."""
    small = resistor_array(ohms)
    return replace(
        small,
        number=small.number.replace("YC164-FR", "YC324-FK"),
        footprint="Resistor_SMD:R_Array_Convex_4x1206",
        description=f"{small.description}, 0.125 W each",
        max_w=0.125,
    )


def solder_jumper(closed_for: str) -> Kind:
    """Bare copper, so nothing is ordered. The deck has it open."""
    footprint = "Jumper:SolderJumper-2_P1.3mm_Open_RoundedPad1.0x1.5mm"
    return Kind("JP", closed_for, "", "", footprint, "solder jumper", "jumper", _ENDS, "1e12")


POWER_FET = replace(
    fet("CSD18540Q5B", TI, "CSD18540Q5B", 60, 20, power=True), footprint="packguard:Texas_Q5B_VSON-8_5x6mm"
)
SUPPLY_DIODE = diode("PMEG6030ELP", "Nexperia", "PMEG6030ELPX", "D_SOD-128", "Schottky diode", 60)

# Its inputs may pass the rails by a diode's drop while resistors hold their current under 10 mA.
AMPLIFIERS = replace(
    sectioned(
        *("OPA4330AIPWR", TI, _TSSOP14, "zero-drift op-amp", "amplifier", "OPA330"),
        *("4 11", "3 2 1", "5 6 7", "10 9 8", "12 13 14"),
    ),
    value="OPA4330",
    limits=within("V+", "V-", 7)
    + within("2 3 5 6 9 10 12 13", "V-", 7, -0.7)
    + under("2 3 5 6 9 10 12 13", "V+", 0.7),
)
MULTIPLEXER = named(
    box(
        *("TS5A23157DGSR", TI, "Package_SO:VSSOP-10_3x3mm_P0.5mm", "two analog switches"),
        *("NC1:9 NO1:2 NC2:7 NO2:4 IN:1,5<", "COM1:10 COM2:6 V+:8+ GND:3+"),
        within("NC1 NO1 NC2 NO2 IN V+", "GND", 6.5, -0.5) + under("NC1 NO1 NC2 NO2", "V+", 0.5),
    ),
    "TS5A23157",
)
# Diodes join neighbouring cell inputs. The datasheet expects them to conduct while leads are plugged in.
CELL_MONITOR = named(
    box(
        "BQ76907RGRR",
        TI,
        "Package_DFN_QFN:QFN-20-1EP_3.5x3.5mm_P0.5mm_EP2x2mm",
        "cell monitor with balancing",
        "VC7:18 VC6:19 VC5:20 VC4:1 VC3:2 VC2:3 VC1:4 VC0:5 SRP:6 SRN:7",
        "BAT:17+ REGSRC:16+ REGOUT:15> TS:8 SCL:12< SDA:13= ALERT:14_ CHG:10> DSG:9> VSS:11,21+",
        within(f"BAT REGSRC {_CELL_INPUTS}", "VSS", 40)
        + within("VC0 SCL SDA", "VSS", 6)
        + within("TS SRP SRN", "VSS", 2.1),
    ),
    "BQ76907",
)
BUCK = named(
    box(
        *("LM5165YDRCR", TI, "Package_SON:Texas_DRC0010J", "buck converter, 3.3 V"),
        *("VIN:2+ EN:7< ILIM:3 RT:5 GND:10,11+", "SW:1 VOUT:8< SS:4> PGOOD:6_ HYS:9_"),
        within("VIN EN", "GND", 68) + within("VOUT", "GND", 16) + under("SW", "VIN", 0.3),
    ),
    "LM5165Y",
)
BOOST = named(
    box(
        *("TLV61046ADBVR", TI, "Package_TO_SOT_SMD:SOT-23-6", "boost converter, 12 V"),
        *("VIN:6+ EN:4< FB:3< GND:2+", "SW:1 VOUT:5!"),
        within("VIN EN FB", "GND", 6) + within("SW VOUT", "GND", 32),
    ),
    "TLV61046A",
)

RESERVOIR = Kind(
    *("C", "100 µF", "Panasonic", "EEE-FK1V101XP", "Capacitor_SMD:CP_Elec_6.3x7.7"),
    *("electrolytic capacitor, 20 %, 35 V", "electrolytic", _ENDS, "100e-6", (Limit("1", "2", -0.5, 35),)),
)
FUSE = Kind(
    *("F", "40 A", "Littelfuse", "0287040.PXCN", "Fuse:Fuse_Blade_ATO_directSolder"),
    *("blade fuse, 32 V, soldered in", "fuse", _ENDS, "0.0014"),
)
