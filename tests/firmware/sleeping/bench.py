"""An emulated guard board with no USB, which each measurement finds asleep. Times are microseconds."""

import os
from dataclasses import replace
from random import Random

from packguard.board.description.reader import load_board
from packguard.board.release import build_files
from packguard.board.release.files import compile_source, source
from packguard.board.release.sleep import sleep_config
from packguard.chip.catalogue import load_part
from packguard.chip.pins import Pins
from packguard.firmware import journal_files
from packguard.firmware.ics.status import CO, DO
from packguard.targets.emulator.wired_pico import EmulatedBoard
from tests.firmware.delay_cases import cases
from tests.firmware.rig import SeenFromOutside

ONE, FIVE = ("guard-1s", "li-ion-1s"), ("guard-5s", "li-ion-5s")


class SleepingBoard(SeenFromOutside):
    """`mistake` is a piece of the driver of sleep, and its replacement. `options` are EmulatedBoard's."""

    def __init__(self, board, part, uf2=None, sets=(), mistake=None, **options):
        board, part = self.board, self.part = load_board(board), load_part(part, sets)
        self.rest = Pins((min(3.7, part["vcl"] - 0.1),) * part.cells)
        self.cases, self.plan = cases(part), sleep_config(board, part)
        files = {journal_files.MANUAL: b"1\n"}
        if mistake:
            right, name = source("drivers/rp2_sleep"), "drivers/rp2_sleep"
            assert mistake[0].encode() in right
            path = next(path for path in build_files(board, part, compiled=True) if name in path)
            files[path] = compile_source(right.replace(*map(str.encode, mistake)), name, board.chip)
        self.emulated = EmulatedBoard(part, self.rest, board, uf2, files=files, usb=False, **options)
        self.pico = self.emulated.pico
        self._random = Random(options.get("seed", 0))
        assert self.emulated.boot()

    def fall_asleep(self, share=None):
        """Goes on to that share of the time between two readings of the cells, or to a random one."""
        assert self.pico.run_to_level(self.board.pins["sleep"], True, 1e6), self.safeguards
        self.pico.run((self._random.random() if share is None else share) * self.plan["cells_gap_us"] + 50)

    def just_woken(self, after_us):
        self.fall_asleep()
        self.pico.run_to_level(self.board.pins["sleep"], False, 1e6)
        self.pico.run(after_us)

    def set_pins(self, pins):
        if (
            self.part.senses_at_vm and self.gates == CO | DO
        ):  # the current that lifts VM flows in the shunt too
            pins = replace(
                pins, vini_v=pins.vm_v * self.board.power.sense_ohm / self.board.power.vm_sense_ohm
            )
        self.emulated.set_pins(pins)

    def window_us(self, label):
        window = self.part.parameters[self.cases[label].symbol]
        return (window.min or 0) * 1e6, window.max * 1e6

    def trip_us(self, label):
        """From now to the gate's edge, or None if that is not within twice the window. It ends at rest."""
        case, start_us = self.cases[label], self.pico.now_us
        gpio = self.board.pins[case.gate]
        assert self.gates == CO | DO, self.safeguards
        self.set_pins(case.fault)
        edge_us = self.pico.run_to_level(gpio, False, 2 * self.window_us(label)[1])
        self.emulated.set_pins(case.answer)
        self.pico.run(15_000)
        self.emulated.set_pins(case.release)
        self.pico.run_to_level(gpio, True, 1e6)
        self.emulated.set_pins(self.rest)
        self.pico.run(5_000)
        return edge_us and edge_us - start_us

    def would_trip_us(self, label):
        """The same in a copy of this process, so that this board goes on undisturbed. Not on Windows."""
        case, start_us = self.cases[label], self.pico.now_us
        reading, writing = os.pipe()
        if (child := os.fork()) == 0:
            try:
                self.set_pins(case.fault)
                edge_us = self.pico.run_to_level(
                    self.board.pins[case.gate], False, 2 * self.window_us(label)[1]
                )
                os.write(writing, f"{edge_us - start_us if edge_us else 'inf'}".encode())
            finally:
                os._exit(0)
        os.close(writing)
        os.waitpid(child, 0)
        with open(reading) as answer:
            return float(answer.read())

    def gates_off_after_us(self, span_us):
        """From now until both are off, or None."""
        start_us, seen = self.pico.now_us, len(self.emulated.gate_edges)
        self.pico.run(span_us)
        edges = self.emulated.gate_edges[seen:]
        return next((time_us - start_us for time_us, gates in edges if not gates & (CO | DO)), None)
