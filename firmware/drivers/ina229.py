"""TI's INA229 on SPI, measuring the shunt and one cell by turns. Sections are its datasheet's, SLYS023A."""

from array import array
from time import sleep_us

from machine import SPI, Pin

from ..compat import TYPE_CHECKING, bind_methods, const, ptr8, ptr32
from ..ics.viper import micropython
from .clock import ticks_us

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# 7.5.1.1: a frame begins with the register's address, shifted, and this bit if it is to be read.
_READ = const(1)
_CONFIG = const(0x00 << 2)
_ADC_CONFIG = const(0x01 << 2)
_VSHUNT = const(0x04 << 2)
_VBUS = const(0x05 << 2)
_DIAG_ALRT = const(0x0B << 2)
_DEVICE_ID = const(0x3F << 2)

_RST = const(0x8000)  # 7.6.1.1. It leaves the shunt's range at ±163.84 mV
_SHUNT_AND_BUS = const(0xB000)  # 7.6.1.2: continuously. Without these bits it is shut down
_CONVERSIONS_US = (50, 84, 150, 280, 540, 1052)
# 7.6.1.12. With ALATCH set, reading clears CNVRF. A reset clears ALATCH, and a bad trim MEMSTAT.
_ALATCH = const(0x8000)
_CNVRF = const(0x0002)
_MEMSTAT = const(0x0001)
_FIXED_FLAGS = const(0xF101)
_DIE_ID = const(0x229)  # 7.6.1.20
_SIGN_BIT = const(0x80000)
_POWER_UP_US = const(300)  # 6.5
_FROM_SHUTDOWN_US = const(60)

_LOADED = const(1 << 14)  # codes of the shunt: 5 mV
_RETRY_US = const(3_000)  # of failed reads. The gates are off by then, so a reset may take its time

# The words of `_state`.
_MODE = const(0)
_HEARD_TICKS = const(1)  # of the last conversion, or of the command that started them
_FAILED_TICKS = const(2)  # of the first in a row of failed reads
_PATIENCE_US = const(3)
_CELL_BAND = const(4)  # a code this near to the mean is noise
_CELL_SUM = const(5)
_CELL_COUNT = const(6)  # the codes in that sum,
_CELL_MOST = const(7)  # which are at most so many
_OLDEST = const(8)  # the word of the next code to be replaced
_SHUNT_BAND = const(9)
_FAILING = const(10)
_SHUFFLE = const(11)  # takes each value under 512 in turn
_CELL_CODES = const(12)

# Its modes.
_CONVERTING = const(0)
_STARTING = const(1)  # the first conversion is yet to come
_RESTING = const(2)
_LOST = const(3)

# Copied from drivers/clock.py
_TICKS = const((1 << 30) - 1)

# Copied from sensors.py
_HEAD = const(5)
_ROW = const(13)


class Ina229:
    """The table's first row is the shunt's, with 0 V in the middle of 20 bits. The second is the cell's.

    The cell's code is the mean of its last conversions. One that is too far off to be noise starts anew.
    """

    def __init__(
        self,
        monitor: "dict[str, Any]",
        pins: dict[str, int],
        table: "array[int]",
        read_others: "Callable[[], bool]",
    ) -> None:
        self._select = Pin(pins["cs"], Pin.OUT, value=1)
        sck, mosi, miso = Pin(pins["sck"]), Pin(pins["mosi"]), Pin(pins["miso"])
        spi = SPI(
            monitor["bus"], baudrate=monitor["bus_hz"], polarity=0, phase=1, sck=sck, mosi=mosi, miso=miso
        )
        self._transfer = spi.write_readinto
        self._word_out, self._word_in = bytearray(3), bytearray(3)
        self._result_out, self._result_in = bytearray(4), bytearray(4)
        self._table, self.read_others = table, read_others
        cell_us, current_us = monitor["cell_us"], monitor["current_us"]
        self._times = _CONVERSIONS_US.index(cell_us) << 9 | _CONVERSIONS_US.index(current_us) << 6
        self.resume_us = _FROM_SHUTDOWN_US + (cell_us + current_us) * 102 // 100
        state = self._state = array("i", [0] * (_CELL_CODES + monitor["cell_averages"]))
        state[_MODE], state[_PATIENCE_US] = _LOST, 2 * self.resume_us
        state[_CELL_BAND], state[_CELL_MOST] = monitor["cell_band"], monitor["cell_averages"]
        state[_SHUNT_BAND] = monitor["current_band"]
        bind_methods(self)

    def open(self) -> None:
        """Resets and sets it up. If it does not answer as an INA229, every read fails."""
        self._exchange(_CONFIG, _RST)
        sleep_us(_POWER_UP_US + 50)
        self._exchange(_DIAG_ALRT, _ALATCH)
        self._state[_MODE] = _RESTING
        self.resume()
        if not (
            self._exchange(_DEVICE_ID | _READ, 0) >> 4 == _DIE_ID
            and self._exchange(_CONFIG | _READ, 0) == 0
            and self._exchange(_ADC_CONFIG | _READ, 0) == _SHUNT_AND_BUS | self._times
        ):
            self._state[_MODE] = _LOST
        self._state[_FAILING] = 0

    @micropython.viper
    def rest(self) -> object:
        """7.4.1: it draws 5 µA at most until `resume`."""
        state = ptr32(self._state)
        if state[_MODE] < _RESTING:
            self._exchange(_ADC_CONFIG, self._times)
            state[_MODE] = _RESTING
        return None

    @micropython.viper
    def resume(self) -> object:
        """The next read waits for a conversion, which takes `resume_us` from now."""
        state = ptr32(self._state)
        if state[_MODE] == _RESTING:
            self._exchange(_ADC_CONFIG, _SHUNT_AND_BUS | int(self._times))
            state[_MODE] = _STARTING
            state[_HEARD_TICKS] = int(ticks_us())
            state[_CELL_COUNT] = 0
        return None

    def settled(self) -> bool:
        """It holds no change back."""
        return True

    def steady(self) -> bool:
        """Whether more of the same conversions would change nothing. Only a simulator asks."""
        return len(set(self._state[_CELL_CODES : _CELL_CODES + self._state[_CELL_COUNT]])) == 1

    @micropython.viper
    def read(self) -> bool:
        """Takes a conversion if there is a new one. The last stays good for two periods."""
        state = ptr32(self._state)
        if state[_MODE] == _RESTING:
            self.resume()
        now = int(ticks_us())
        good = False
        while state[_MODE] < _RESTING:
            flags = int(self._exchange(_DIAG_ALRT | _READ, 0))
            if flags & _FIXED_FLAGS != _ALATCH | _MEMSTAT:
                break
            if flags & _CNVRF:
                good = bool(self._take_conversion())
                if good:
                    state[_MODE] = _CONVERTING
                    state[_HEARD_TICKS] = now
                break
            if now - state[_HEARD_TICKS] & _TICKS > state[_PATIENCE_US]:
                break
            if state[_MODE] == _CONVERTING:
                good = True
                break
            now = int(ticks_us())
        if good:
            state[_FAILING] = 0
        elif state[_FAILING] == 0:
            state[_FAILING] = 1
            state[_FAILED_TICKS] = now
        elif now - state[_FAILED_TICKS] & _TICKS > _RETRY_US:
            self.open()
        return bool(self.read_others()) and good

    @micropython.viper
    def _take_conversion(self) -> bool:
        table = ptr32(self._table)
        state = ptr32(self._state)
        cell = int(self._result(_VBUS | _READ, table[_HEAD + _ROW], state[_CELL_BAND]))
        shunt = int(self._result(_VSHUNT | _READ, table[_HEAD] ^ _SIGN_BIT, state[_SHUNT_BAND]))
        if shunt < 0 or cell < 0:
            return False
        if cell >= _SIGN_BIT:  # 7.6.1.6 says that it is never negative
            cell = 0
        table[_HEAD] = shunt ^ _SIGN_BIT
        if shunt >= _LOADED and shunt < 2 * _SIGN_BIT - _LOADED:
            # Up to 50 µs. The pause in `Heat.add` is too brief to keep these passes out of step with a PWM.
            spin = state[_SHUFFLE] = state[_SHUFFLE] * 421 + 263 & 511
            while spin:
                spin -= 1
        step = cell - table[_HEAD + _ROW]
        if state[_CELL_COUNT] == 0 or step > state[_CELL_BAND] or step + state[_CELL_BAND] < 0:
            state[_CELL_COUNT] = state[_CELL_SUM] = 0
            state[_OLDEST] = _CELL_CODES
        oldest = state[_OLDEST]
        if state[_CELL_COUNT] == state[_CELL_MOST]:
            state[_CELL_SUM] -= state[oldest]
        else:
            state[_CELL_COUNT] += 1
        state[_CELL_SUM] += cell
        state[oldest] = cell
        state[_OLDEST] = oldest + 1 if oldest + 1 < _CELL_CODES + state[_CELL_MOST] else _CELL_CODES
        table[_HEAD + _ROW] = (state[_CELL_SUM] + (state[_CELL_COUNT] >> 1)) // state[_CELL_COUNT]
        return True

    @micropython.viper
    def _result(self, command: int, expected: int, band: int) -> int:
        """A conversion's 20 bits, or -1. With no CRC, one that is not as expected must be read twice alike.

        The next conversion may end between the first two reads, so there is a third.
        """
        sent, received, select = self._result_out, self._result_in, self._select
        ptr8(sent)[0] = command
        frame = ptr8(received)
        last = -1
        reads = 0
        while reads < 3:
            select(0)
            self._transfer(sent, received)
            select(1)
            result: int = frame[1] << 12 | frame[2] << 4 | frame[3] >> 4
            step = (result ^ _SIGN_BIT) - (expected ^ _SIGN_BIT)
            if frame[3] & 0xF != 0:  # these bits are reserved
                result = -1
            elif result == last or (step <= band and step + band >= 0):
                return result
            last = result
            reads += 1
        return -1

    @micropython.viper
    def _exchange(self, command: int, word: int) -> int:
        """With a register of 16 bits. Gives what it held."""
        frame = ptr8(self._word_out)
        frame[0] = command
        frame[1] = word >> 8
        frame[2] = word & 0xFF
        select = self._select
        select(0)
        self._transfer(self._word_out, self._word_in)
        select(1)
        frame = ptr8(self._word_in)
        answer: int = frame[1] << 8 | frame[2]
        return answer
