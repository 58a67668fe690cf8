"""The real driver of sleep on the emulated Pico, and that a mistake in its registers would be found."""

from dataclasses import replace

import pytest

from packguard.firmware import report
from packguard.firmware.ics.status import CO, DO
from tests.firmware.rig import Rig
from tests.firmware.sleeping.bench import FIVE, ONE, SleepingBoard
from tests.firmware.sleeping.power import idle_drain

pytestmark = pytest.mark.slow


def keeps_its_gates(sleeping):
    sleeping.fall_asleep(0)
    return sleeping.gates_off_after_us(300e3) is None and sleeping.gates == CO | DO


def cuts_a_short_on_time(sleeping):
    sleeping.fall_asleep(0.5)
    return sleeping.trip_us("tSHORT") == pytest.approx(sleeping.part["tshort"] * 1e6, rel=0.05)


def cuts_a_short_on_time_awake(sleeping):
    sleeping.fall_asleep(0.5)
    sleeping.pico.usb.plug()
    sleeping.pico.run(5000)
    return sleeping.trip_us("tSHORT") == pytest.approx(sleeping.part["tshort"] * 1e6, rel=0.05)


def cuts_a_short_without_waking(sleeping):
    sleeping.fall_asleep(0.1)
    core = sleeping.pico.mcu.core
    enabled, core.enabled_interrupts = core.enabled_interrupts, 0
    sleeping.pico.at(sleeping.pico.now_us + 500, lambda: setattr(core, "enabled_interrupts", enabled))
    return sleeping.trip_us("tSHORT") == pytest.approx(sleeping.part["tshort"] * 1e6, rel=0.05)


def wakes_for_a_current(sleeping):
    sleeping.fall_asleep(0.1)
    least_us, most_us = sleeping.window_us("tCIOV")
    return least_us <= (sleeping.trip_us("tCIOV") or 0) <= most_us


def takes_little_power(sleeping):
    return idle_drain(sleeping, 500e3)[0] < 0.02


CHECKS = (
    keeps_its_gates,
    cuts_a_short_on_time,
    cuts_a_short_without_waking,
    wakes_for_a_current,
    takes_little_power,
    cuts_a_short_on_time_awake,
)


@pytest.mark.parametrize(("board", "part"), [pytest.param(*ONE, marks=pytest.mark.prove), FIVE])
def test_a_board_protects_from_sleep(uf2, board, part):
    sleeping = SleepingBoard(board, part, uf2)
    assert [check.__name__ for check in CHECKS if not check(sleeping)] == []


@pytest.mark.parametrize(
    ("right", "wrong", "check"),
    [
        (
            "const(1 << 17 | 1 << 12)",
            "const(1 << 12)",
            takes_little_power,
        ),  # no PWM: the levels drift, and wake it
        ("const(1 << 17 | 1 << 12)", "const(1 << 17)", cuts_a_short_without_waking),  # no PIO
        ("_RUNNING_ASLEEP1 = const(1 << 5)", "_RUNNING_ASLEEP1 = const(0)", keeps_its_gates),  # no timer
        ("const(12_000_000)", "const(48_000_000)", cuts_a_short_on_time),  # PIO's divider asleep
        ("table[_FAST_DIVIDERS]", "table[_SLOW_DIVIDERS]", cuts_a_short_on_time_awake),
        ("const(1 << 1 | 1 << 13)", "const(1 << 1)", wakes_for_a_current),
        (
            "apb[_PLL_SYS_CS] & apb[_PLL_USB_CS] >= 0",
            "False",
            keeps_its_gates,
        ),  # a PLL is used before it has locked
        ("apb[_PLL_USB_PWR] = _PLL_OFF", "_PLL_OFF", takes_little_power),
    ],
)
def test_a_mistake_in_the_driver_is_found(uf2, right, wrong, check):
    assert not check(SleepingBoard(*ONE, uf2, mistake=(right, wrong)))


def test_a_pll_that_locks_five_times_as_slowly_as_assumed_does_no_harm(uf2):
    sleeping = SleepingBoard(*ONE, uf2, sets=["tciov=4ms"], flash_cache=True)
    sleeping.pico.clocks.pll_sys.lock_ns = 500e3
    assert keeps_its_gates(sleeping) and cuts_a_short_on_time(sleeping) and wakes_for_a_current(sleeping)


def test_a_short_is_cut_on_time_while_the_clocks_change(uf2):
    sleeping = SleepingBoard(*ONE, uf2)
    for after_us in range(0, 1100, 100):  # from a wake until it is asleep again
        sleeping.just_woken(after_us)
        assert 0.97 * 280 <= sleeping.trip_us("tSHORT") <= 1.07 * 280


def test_psi_is_on_time_while_a_wake_asks_every_service_for_work(uf2):
    sleeping = SleepingBoard(*FIVE, uf2, flash_cache=True)
    pico, led = sleeping.pico, sleeping.board.pins["led"]
    for after_us in (0, 400):
        sleeping.fall_asleep()
        assert pico.run_to_level(led, True, 6e6) and pico.run_to_level(led, False, 1e6)  # it woke for that
        pico.run(after_us)
        assert 1400 <= sleeping.trip_us("tPSI") <= 2600


@pytest.mark.parametrize(("bounce_us", "gap_us"), [(None, 2000), (50, 2000), (800, 1200)])
def test_psi_is_not_timed_from_an_earlier_edge(uf2, bounce_us, gap_us):
    """That of a bounce, or else the button's."""
    sleeping = SleepingBoard(*FIVE, uf2, flash_cache=True)
    sleeping.fall_asleep(0.1)
    if bounce_us is None:
        sleeping.emulated.press_button()
    else:
        sleeping.set_pins(sleeping.cases["tPSI"].fault)
        sleeping.pico.run(bounce_us)
        sleeping.set_pins(sleeping.rest)
    sleeping.pico.run(gap_us)
    assert 1400 <= sleeping.trip_us("tPSI") <= 2600


@pytest.mark.parametrize(("board", "part"), [ONE, FIVE])
@pytest.mark.parametrize(
    ("hang", "vini_v", "limit_us"), [("asleep", 0, 150e3), ("asleep", 0.025, 10e3), ("waking", 0, 10e3)]
)
def test_a_hung_processor_loses_both_gates(uf2, board, part, hang, vini_v, limit_us):
    sleeping = SleepingBoard(board, part, uf2)
    pico = sleeping.pico
    sleeping.fall_asleep(0)
    if hang == "asleep":
        pico.mcu.core.enabled_interrupts = 0
    else:
        pico.clocks.pll_sys.lock_ns = 1e12
        pico.run_to_level(sleeping.board.pins["sleep"], False, 100e3)
    sleeping.emulated.set_pins(replace(sleeping.rest, vini_v=vini_v))
    assert sleeping.gates_off_after_us(200e3) <= limit_us and not sleeping.gates


@pytest.mark.parametrize(("board", "part"), [ONE, FIVE])
def test_nothing_is_allocated_asleep_and_usb_works_afterwards(uf2, board, part):
    rig = Rig(part, uf2, board=board, noise_steps=4)
    pico, sleep = rig.pico, rig.board.pins["sleep"]
    rig.probe("lock_heap")
    pico.usb.unplug()
    unplugged_us = pico.now_us
    for label in ("tCIOV", "tSHORT"):
        rig.emulated.press_button()
        pico.run(1.1e6)
        rig.emulated.press_button(False)
        assert pico.run_to_level(sleep, True, 1e6)
        rig.trip_and_release(rig.cases[label])
    assert pico.run_to_level(sleep, True, 1e6)
    pico.usb.plug()
    plugged_us = pico.now_us
    pico.run(100e3)
    rig.poll()
    pico.run(150e3)
    assert rig.replies and all(rig.replies) and not pico.resets and rig.safeguards == []
    status = rig.replies[0]
    alone_s, alone_us, asleep_s, asleep_us, slowest_wake_us = status[-5:]
    assert alone_s * 1e6 + alone_us == pytest.approx(plugged_us - unplugged_us, rel=0.02)
    assert asleep_s * 1e6 + asleep_us > 1.5e6 and 100 < slowest_wake_us < 200
    assert status[report.WORST_PASS_US] < 1500
