"""`--board`, `--part` and `--cell`, for the commands that put a part on a board."""

import argparse
from dataclasses import replace

from ..board.check.refusals import CHEMISTRIES, vet
from ..board.description.features import IDLE_LIMITS_S
from ..board.description.reader import default_board, load_board
from ..board.description.schema import Board
from ..board.release.sleep import idle_level_a
from ..chip.catalogue import Part
from ..common.errors import InputError
from ..common.units import format_quantity, minutes_doubt, parse_quantity
from .common import add_part, note, part_from, warn


def add_pairing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", metavar="NAME", help="a board or its file (default: the first that fits)")
    add_part(parser, "--part")
    parser.add_argument(
        "--cell", type=str.lower, choices=CHEMISTRIES, help="refuse a part that does not protect this cell"
    )
    parser.add_argument("--no-sleep", action="store_true", help="keep a board that can sleep awake")
    parser.add_argument(
        "--off-after", metavar="TIME", help="switch the board off after this long with no current, such as 3d"
    )


def pairing_from(args: argparse.Namespace) -> tuple[Board, Part]:
    """Refuses what is unsafe, and warns of what may be."""
    part = part_from(args)
    board = load_board(args.board) if args.board else default_board(part)
    if board.lab and not args.board:
        warn(f"no protector board takes {part.name}, so this is for {board.name}, which must have no lithium")
    if args.no_sleep and board.sleep:
        board = replace(board, sleep=replace(board.sleep, enabled=False))
    for warning in vet(board, part, args.cell):
        warn(warning)
    return board if args.off_after is None else _switching_off(board, args.off_after), part


def _switching_off(board: Board, time: str) -> Board:
    if not board.storage:
        raise InputError(f"{board.name} cannot switch itself off after a time, so leave --off-after out")
    idle_s = parse_quantity(time, "s", "--off-after")
    if doubt := minutes_doubt(time):
        raise InputError(f"--off-after: {doubt}")
    shortest_s, longest_s = IDLE_LIMITS_S
    if not shortest_s <= idle_s <= longest_s:
        raise InputError(f"--off-after must be from {shortest_s} s to {longest_s // 86400} d, not {time}")
    level = format_quantity(float(f"{idle_level_a(board):.2g}"), "A")
    note(f"{board.name} will switch itself off after {time} in which less than {level} has flowed")
    return replace(board, storage=replace(board.storage, idle_s=idle_s))
