"""The SPICE bench for the guard boards: stiff cells on long wires, and a processor that can sleep."""

from functools import cache

import numpy as np

from packguard.board.circuit.guard import build_guard
from packguard.board.circuit.spice import spice_deck
from packguard.board.description.reader import load_board
from packguard.board.description.roles import INPUT_ROLES, LEVEL_ROLES
from tests.boards.spice_bench import FLOATING, MS, US, SpiceBench, steps

UP = 24 * MS  # by now a board whose button was pressed at the start is running, with both gates on
CELL_OHM, PACK_H, LOAD_H = 0.005, 1e-6, 100e-6
GATE_V = {"AON7520": (0.4, 2.5), "CSD18540Q5B": (1.0, 4.5)}  # under its least threshold; its specified drive
LEVELS_V = {"vini": 0.06, "vm": 2.5, "discharge": 0.015, "charge": -0.006, "overload": 0.02}
# The Pico's 125 mW awake and 5.8 mW asleep, as loads on the 3.3 V of its model, which is 85 % efficient.
AWAKE_A, ASLEEP_A = (0.85 * watts / 3.3 for watts in (0.125, 0.0058))
_PRESS_S = 4 * MS
_PAD_PULL_OHM = 60e3


@cache
def circuit_of(name):
    return build_guard(load_board(name))


class GuardBench(SpiceBench):
    """The cells are plugged in at 0 s. With `start`, the button then starts a healthy firmware."""

    def __init__(self, name, cell_v, cells=None, start=True, celsius=25):
        self.board, self.circuit = load_board(name), circuit_of(name)
        self.cells = cells or self.board.cells[-1]
        self.vdd_v, self.cell_ohm = cell_v * self.cells, CELL_OHM
        self.source = self.terminal = "VM"
        self.gate_nets = ("CO_GATE", "DO_GATE")
        self.off_v, self.on_v = GATE_V[self.board.power.fet]
        self.edits, self.lines = [], [f".temp {celsius}"]
        self.cell_v = [[(0, 0), (10 * US, cell_v)] for _ in range(self.cells)]
        self.cell_edge_s, self.wire_loss_ohm = 20 * US, 10
        driven = [role for role in self.board.pins if role not in (*INPUT_ROLES, *LEVEL_ROLES, "led")]
        self.pins = {role: [(0, FLOATING)] for role in driven}
        self.levels_v = dict(LEVELS_V)
        self.permit_s, self.permit_period_s = None, 1 * MS
        self.presses, self.boot_s = [], None
        if start:
            self.press(_PRESS_S, 8 * MS)
            self.boot(UP - 8 * MS)

    def press(self, at_s, for_s):
        self.presses += [(at_s, 1), (at_s + for_s, 0)]

    def boot(self, at_s):
        for role in ("sleep", "rvmd", "rvms"):
            self.pin(role, at_s, 0)
        self.boot_s = at_s
        super().boot(at_s)

    def sleep(self, at_s):
        """`permit` falls for the last time then: an odd number of milliseconds after the boot."""
        self.stop_permit(at_s)
        self.pin("sleep", at_s + 100 * US, 1)

    def without_part(self, ref):
        (line,) = (line for line in spice_deck(self.circuit).splitlines() if line.startswith(f"{ref} "))
        self.edits.append((f"{line}\n", ""))

    def do_breaks_down_at(self, volts):
        """Abruptly, which gives the FETs the largest share. `waves.amps("avalanche")` is that share."""
        self.lines += ["Vavalanche DRAIN avalanche 0", "Davalanche SOURCE avalanche DAVALANCHE"]
        self.lines.append(f".model DAVALANCHE D(Is=1f Bv={volts} Ibv=250u Nbv=0.5)")

    def pico_draws(self, amps):
        self.edits.append(("Rload vcc vn 150\n", f"Rload vcc vn {3.3 / amps:g}\n"))

    def attach(self, name, ohms, *times, volts=0.0, henries=0.0):
        """The terminal P+ is on the board, behind the fuse."""
        before = len(self.lines)
        super().attach(name, ohms, *times, volts=volts, henries=henries)
        self.lines[before:] = [line.replace(" PACK ", " VDD ") for line in self.lines[before:]]

    def _pack(self):
        below = "0"
        for number, points in enumerate(self.cell_v, 1):
            yield f"Vcell{number} inner{number} {below} {steps(*points, edge_s=self.cell_edge_s)}"
            yield f"Rcell{number} inner{number} CELL{number} {self.cell_ohm}"
            below = f"CELL{number}"
            yield f"Rlead{number} {below} TAP{number} 0.05"
        yield f"Lpack {below} B_POS {PACK_H}"
        yield f"Rpack {below} B_POS {self.wire_loss_ohm}"
        yield f"Vstart START_PRESSED 0 {steps((0, 0), *self.presses)}"

    def _processor(self, end_s):
        yield from super()._processor(end_s)
        for role in self.pins:
            net = role.upper()
            yield f"Bpad_{role} {net} 0 I = V({net}) * (1 - V(driven_{role})) / {_PAD_PULL_OHM}"
        yield f"Rpad_button BUTTON_LOW VCC {_PAD_PULL_OHM}"
        yield "Cpad_button BUTTON_LOW 0 10p"
        for level in (*self.board.cutter.levels.values(), *self.board.wake.values()):
            # A PWM's mean. The firmware waits for the filter, which the bench hurries along instead.
            pin, threshold = level.pwm.upper(), f"{level.name.upper()}_THRESHOLD"
            duty = level.duty(self.levels_v[level.name]) if self.boot_s else 0
            yield f"B{pin} {pin} 0 V = {duty} * V(VCC)"
            early = f"above({UP - 2 * MS} - time, 0.1m)"
            yield f"Bsettle_{pin} {pin} {threshold} I = V({pin}, {threshold}) * {early} / 2k"


def drain_a(waves, start_s, end_s):
    """The mean current out of the bottom cell."""
    return -waves.mean(start_s, end_s, waves.amps("cell1"))


def on_for_s(waves, since_s, fall_s=0.1):
    """For how long the supply lasts. Within `fall_s` more it must be gone for good."""
    assert waves.at(since_s + 0.2, "VCC") > 3.2
    seconds = waves.falls(waves.v("VCC"), 3, since_s + 0.2) - since_s
    assert waves.between(since_s + seconds + fall_s, waves.time[-1], "VCC").max() < 1
    print(f"on for {seconds:.1f} s, then {drain_a(waves, waves.time[-1] - 0.5, waves.time[-1]) * 1e6:.2f} µA")
    return seconds


def avalanche(waves):
    """Its peak current and its energy."""
    amps = waves.amps("avalanche").clip(0)
    found = float(amps.max()), joules(waves, amps * waves.v("DRAIN", "SOURCE"))
    print(f"{waves.v('DRAIN', 'SOURCE').max():.1f} V; avalanche {found[0]:.0f} A, {found[1] * 1e3:.2f} mJ")
    return found


def joules(waves, watts, start_s=UP):
    return float(np.trapezoid(watts[waves.time >= start_s], waves.time[waves.time >= start_s]))
