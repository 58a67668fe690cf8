"""The parts that the guard boards add. Their pages' Sources say in which datasheet each was read."""

from dataclasses import replace

from ..model import Kind, Limit, Pin
from ..parts import NMOS, NPN, TI, box, diode, fet, pins_of, sectioned, under, within
from ..passives import BUTTON

_SOT23, _SOT363 = "Package_TO_SOT_SMD:SOT-23", "Package_TO_SOT_SMD:SOT-363_SC-70-6"
_VSSOP8 = "Package_SO:VSSOP-8_3.0x3.0mm_P0.65mm"
_DUAL = ("8 4", "3 2 1", "5 6 7")
_ENDS = pins_of("1:1 2:2")


def named(kind: Kind, name: str) -> Kind:
    return replace(kind, value=name, spice=f"IC_{name}")


def _fet_pair(single: Kind) -> Kind:
    units = (("G1", "D1", "S1"), ("G2", "D2", "S2"))
    limits = tuple(
        replace(limit, pin=limit.pin + unit, other=limit.other + unit)
        for unit in "12"
        for limit in single.limits
    )
    pins, description = pins_of("S1:1 G1:2 D2:3 S2:4 G2:5 D1:6"), f"{single.description}, dual"
    return replace(single, footprint=_SOT363, description=description, pins=pins, units=units, limits=limits)


def _diode_pair(name: str, how: str, *units: str, reverse_v: float = 75) -> Kind:
    """Each unit is its anode's pin number and then its cathode's."""
    return Kind(
        "D",
        name,
        "Nexperia",
        f"{name},215",
        _SOT23,
        f"two diodes, {how}",
        "diode",
        pins_of("1:1 2:2 3:3"),
        "D1N4148W",
        tuple(Limit(cathode, anode, high_v=reverse_v) for anode, cathode in map(tuple, units)),
        units=tuple(map(tuple, units)),
    )


def suppressor(standoff_v: int) -> Kind:
    """Forwards it is a rectifier that bears 200 A for 8.3 ms."""
    name = f"SMCJ{standoff_v}A"
    kind = diode(name, "Diodes", f"{name}-13-F", "D_SMC", "transient suppressor, 1500 W", 0)
    return replace(kind, symbol="zener", limits=())


def screw_terminals(*names: str) -> Kind:
    footprint = "TerminalBlock_Phoenix:TerminalBlock_Phoenix_MKDS-3-2-5.08_1x02_P5.08mm_Horizontal"
    pins = tuple(Pin(name, (str(number),)) for number, name in enumerate(names, 1))
    return Kind(
        "J",
        "MKDS 3/2",
        "Phoenix Contact",
        "1711725",
        footprint,
        "screw terminals, 24 A",
        "box",
        pins,
        "",
        right=names,
    )


DIODE = replace(diode("1N4148WS", "Diodes", "1N4148WS-7-F", "D_SOD-323", "diode", 75), spice="D1N4148W")
SERIES_DIODES = replace(_diode_pair("BAV99", "in series", "13", "32"), maker="Diodes", number="BAV99-7-F")
COMMON_ANODE = _diode_pair("BAW56", "common anode", "31", "32")
# Two pairs in series, of which only the second diodes are used.
TIGHT_DIODES = Kind(
    *("D", "BAV199DW", "Diodes", "BAV199DW-7-F", _SOT363, "four diodes, low leakage", "diode"),
    *(pins_of("2:2 3:3 5:5 6:6"), "DBAS416", (Limit("2", "6", high_v=85), Limit("5", "3", high_v=85))),
    units=(("6", "2"), ("3", "5")),
)
COMMON_CATHODE = replace(
    _diode_pair("BAV70", "common cathode", "13", "23", reverse_v=70), maker="onsemi", number="BAV70LT1G"
)
SUPPLY_DIODE = diode("SS34", "MDD", "SS34", "D_SMA", "Schottky diode", 40)
SMALL_NPN = replace(NPN, maker="onsemi", number="BC846BMTF")
TIMER_NMOS = replace(NMOS, number="BSS138")  # its threshold, 0.8 to 1.5 V, sets the supply's timer
# These leak 100 nA at most. The 1 µA that others may leak could turn CO on, or keep the permission for ever.
SMALL_PMOS = fet("BSS84", "Diodes", "BSS84-7-F", -50, 20)
PMOS_PAIR = replace(_fet_pair(SMALL_PMOS), value="BSS84DW", number="BSS84DW-7-F")
NMOS_PAIR = replace(_fet_pair(fet("BSS138PS", "Nexperia", "BSS138PS,115", 60, 20)), spice="BSS138")
SUPPLY_PMOS = fet("AO3401A", "UMW", "AO3401A", -30, 12)  # a threshold of 3 V would not start on flat cells
POWER_FET = replace(
    fet("AON7520", "Alpha & Omega", "AON7520", 30, 12, power=True),
    footprint="Package_SO:Vishay_PowerPAK_1212-8_Single",
)

# The inputs of these two may pass the rails by a diode's drop while resistors hold their current under 1 mA.
AMPLIFIERS = replace(
    sectioned("OPA2333AIDGKR", TI, _VSSOP8, "zero-drift op-amp", "amplifier", "OPA333", *_DUAL),
    value="OPA2333",
    limits=within("V+", "V-", 7) + within("2 3 5 6", "V-", 7, -0.7) + under("2 3 5 6", "V+", 0.7),
)
COMPARATORS = replace(
    sectioned("TLV7032DGKR", TI, _VSSOP8, "nanopower comparator", "amplifier", "TLV7032", *_DUAL),
    value="TLV7032",
    limits=within("V+", "V-", 7) + within("2 3 5 6", "V-", 7, -0.7),
)
AND2 = replace(
    sectioned(
        *("SN74LVC08APWR", TI, "Package_SO:TSSOP-14_4.4x5mm_P0.65mm", "AND gate", "and", "AND2"),
        *("14 7", "1 2 3", "4 5 6", "9 10 8", "12 13 11"),
    ),
    value="74LVC08",
)
# A side whose partner has no supply drives its outputs low, provided that both EN pins are low.
ISOLATOR = named(
    box(
        *("ADUM1446ARQZ", "Analog Devices", "Package_SO:QSOP-16_3.9x4.9mm_P0.635mm", "digital isolator"),
        "VDD1:1+ IA:3< IB:4< IC:5< OD:6> EN1:7< GND1:2,8+",
        "VDD2:16+ OA:14> OB:13> OC:12> ID:11< EN2:10< GND2:9,15+",
        within("VDD1", "GND1", 5, -0.5) + within("VDD2", "GND2", 5, -0.5) + under("IA IB IC", "VDD1", 0.5),
    ),
    "ADuM1446",
)
CELL_MONITOR = named(
    box(
        *("INA229AIDGSR", TI, "Package_SO:VSSOP-10_3x3mm_P0.5mm", "voltage and current converter"),
        *("VBUS:8< IN+:10< IN-:9< VS:6+ GND:7+", "~CS:1< SCLK:5< MOSI:2< MISO:4> ALERT:3_"),
        within("VS", "GND", 6) + within("VBUS IN+ IN-", "GND", 85) + under("SCLK MOSI", "VS", 0.3),
    ),
    "INA229",
)
STANDARD = named(
    box("REF3025AIDBZR", TI, _SOT23, "reference, 2.5 V", "IN:1+ GND:3+", "OUT:2>", within("IN", "GND", 7)),
    "REF3025",
)

# The deck has the 45 µF that 4 V of bias is assumed to leave.
RESERVOIR = Kind(
    *("C", "100 µF", "Murata", "GRM32ER60J107ME20L", "Capacitor_SMD:C_1210_3225Metric"),
    *("capacitor, X5R, 20 %, 6.3 V", "capacitor", _ENDS, "45e-6", (Limit("1", "2", -6.3, 6.3),)),
)
FUSE = Kind(
    *("F", "20 A", "Littelfuse", "0451020.MRL", "Fuse:Fuse_Littelfuse-NANO2-451_453"),
    *("fuse, very fast", "fuse", _ENDS, "0.003"),
)
POWER_BUTTON = replace(
    BUTTON,
    value="POWER",
    maker="C&K",
    number="KMR221GLFS",
    footprint="Button_Switch_SMD:SW_Push_1P1T_NO_CK_KMR2",
)
