import pytest

from packguard.board.check.refusals import vet
from packguard.board.description.reader import default_board, load_board
from packguard.chip.catalogue import all_parts, load_part
from packguard.common.errors import InputError


def vetted(board, part, *sets, cell=None):
    return vet(load_board(board), load_part(part, sets), cell)


def test_every_order_code_suits_its_default_board():
    for part in all_parts():
        board = default_board(part)
        expected = ["the loop will cut a short"] * board.lab  # a breadboard has no cutter
        if "vcu" not in part:
            expected.append("watches no cell")
        elif part["vcu"] > 4.3:
            expected.append("needs 4.30 V or less")
        warnings = vet(board, part)
        assert len(warnings) == len(expected), (part.name, warnings)
        assert all(words in warning for words, warning in zip(expected, warnings, strict=True))


@pytest.mark.parametrize(
    ("part", "cell"),
    [
        ("li-ion-1s", "li-ion"),
        ("lifepo4-1s", "lifepo4"),
        ("tool-pack-4s", "li-ion"),
        ("S-82C5AAA", "lihv"),
        ("S-8242BAH", "li-ion"),
    ],
)
def test_a_part_that_protects_the_cell_passes_in_silence(part, cell):
    assert vet(default_board(load_part(part)), load_part(part), cell) == []


@pytest.mark.parametrize(
    ("board", "part", "sets", "cell", "words"),
    [
        ("pico-1s", "S-82C5AAA", [], None, "5 cells"),
        ("pico-5s", "tool-pack-4s", ["vdiov1=25m"], None, "lets 50 A flow"),
        ("pico-5s", "tool-pack-4s", ["vciov=-50m"], None, "VCIOV of -50 mV .* lets 100 A flow"),
        (
            "lab-pico",
            "li-ion-1s",
            ["vciov=-50m"],
            None,
            r"-50 mV \(VCIOV\), but lab-pico reads it only from -40 mV",
        ),
        ("pico-1s", "S-82P1BAA", [], "li-ion", "VCU is 4.52 V"),
        ("pico-1s", "S-82P1BAA", [], "lihv", "VCU is 4.52 V"),
        ("pico-1s", "li-ion-1s", [], "lifepo4", "VCU is 4.25 V"),
        ("pico-5s", "S-8242BAY", [], "li-ion", "VDL is 2.00 V"),
        ("pico-1s", "S-8269BAA", [], "li-ion", "watches no cell"),
    ],
)
def test_what_is_unsafe_is_refused_with_the_reason(board, part, sets, cell, words):
    with pytest.raises(InputError, match=words):
        vetted(board, part, *sets, cell=cell)


@pytest.mark.parametrize(
    ("symbol", "short", "window", "longer"),
    [
        ("tdiov2", "4ms", "2.8 ms to 5.2 ms", "8ms"),
        ("tciov", "4ms", "2.8 ms to 5.2 ms", "8ms"),
        ("tdl", "32ms", "22.4 ms to 41.6 ms", "64ms"),
    ],
)
def test_a_delay_that_a_monitor_is_too_slow_for_is_refused_and_a_longer_one_taken(
    symbol, short, window, longer
):
    with pytest.raises(InputError, match=f"window is {window}. Set a longer {symbol}"):
        vetted("guard-5s", "li-ion-5s", f"{symbol}={short}")
    assert vetted("guard-5s", "li-ion-5s", f"{symbol}={longer}") == []
    assert vetted("pico-5s", "li-ion-5s", f"{symbol}={short}") == []


def test_a_protector_with_no_ntc_input_is_refused_a_part_that_needs_one(tmp_path):
    path = tmp_path / "no-ntc.toml"
    path.write_text('based_on = "pico-5s"\n[inputs]\nth = false\n')
    with pytest.raises(InputError, match=r"inputs\.th\] is missing"):
        vetted(path, "S-82C5AAA")


@pytest.mark.parametrize(
    ("board", "part", "cell", "words"),
    [
        ("pico-1s", "S-82P1BAA", None, "VCU is 4.52 V"),
        ("pico-1s", "S-8269BAA", None, "needs another protector beside it"),
        ("pico-1s", "lifepo4-1s", "li-ion", "stops the charge"),
        ("lab-pico", "S-82P1AAA", None, "no CTL input"),
    ],
)
def test_what_may_be_unsafe_gets_a_warning(board, part, cell, words):
    assert words in vetted(board, part, cell=cell)[0]


def test_a_latch_that_cannot_be_hurried_is_built_and_checked_with_a_warning(cli, tmp_path):
    assert vetted("esp32-5s", "tool-pack-4s") == []
    path = tmp_path / "own.toml"
    path.write_text(load_board("esp32-5s").path.read_text("utf-8").replace("cutter_hurry =", "#"), "utf-8")
    pairing = ("--board", path, "--part", "tool-pack-4s")
    built = cli("build", *pairing, "--source", "--output", tmp_path / "out")
    assert built.status == 0
    for result in (built, cli("check", *pairing)):
        assert "a short with ripple is cut only after the lower overcurrent level's delay" in result.err


def test_build_writes_nothing_when_it_refuses(cli, tmp_path):
    result = cli(
        "build", "--board", "pico-1s", "--part", "S-82P1BAA", "--cell", "li-ion", "--output", tmp_path
    )
    assert (result.status, "does not protect" in result.err, list(tmp_path.iterdir())) == (2, True, [])
