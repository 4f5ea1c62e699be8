"""`lab --port`, against the firmware on MicroPython."""

import time

import pytest

from cellwarden import InputError
from cellwarden._device.link import Link
from cellwarden._lab import board as board_module
from cellwarden._lab.board import WatchedBoard, open_board
from cellwarden._lab.session import Session
from cellwarden._parts import configure
from support.lab_boards import bare_board, protecting_board
from support.lab_tabs import words

DEFAULT = configure("BM3550-TNDB")


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_protecting_board_is_only_ever_asked_for_its_status(monkeypatch):
    asked, request = set(), Link.request
    monkeypatch.setattr(
        Link, "request", lambda link, name, *rest: asked.add(name) or request(link, name, *rest)
    )
    with protecting_board() as (port, set_inputs), open_board(port.url, None, DEFAULT) as board:
        assert board.config.values["t_ovd"] == 100_000
        set_inputs(cell4_v=2.5, current_a=4)
        wait_for(lambda: board.view.has("over_discharge"))
        assert board.view.cells_v[3] == pytest.approx(2.5, abs=0.01)
        assert "Over-discharge, cell 4" in words(Session(DEFAULT, board), "gates")
        with pytest.raises(InputError):
            Session(DEFAULT, board).set_controls(short=True)
    assert asked - {"hello"} == {"status"}


@pytest.mark.thorough
def test_a_trip_between_polls_and_a_reset_both_reach_the_chart(monkeypatch):
    monkeypatch.setattr(board_module, "MAX_ROWS", 2)
    with protecting_board() as (port, set_inputs), Link(port.url) as link:
        board = WatchedBoard(lambda: link.request("status"))
        set_inputs(vin_v=0.9)
        wait_for(lambda: link.request("status")["latched"])
        set_inputs()
        wait_for(lambda: link.request("status")["outputs"]["DO"])
        board.poll()
        assert [(e.on, e.cause) for e in board.events[2:]] == [
            (False, "short_circuit"),
            (True, "short_circuit"),
        ]

        before_us = link.request("status")["t_us"]
        wait_for(lambda: link.request("status")["t_us"] > 2 * before_us)
        board.poll()

    # A second board's clock has begun again, as after a reset.
    with protecting_board(cell1_v=4.4) as (port, _), Link(port.url) as link:
        board.poll()
    times_us = [event.t_us for event in board.events]
    assert times_us == sorted(times_us)
    assert "overcharge" in words(Session(DEFAULT, board), "chart")


def test_a_board_that_holds_its_gates_off_says_why():
    with protecting_board() as (port, _), Link(port.url) as link:
        link.request("safe", on=True)
        board = WatchedBoard(lambda: link.request("status"))
    assert words(Session(DEFAULT, board), "gates").count("holds it off: safe") == 2


@pytest.mark.thorough
def test_another_part_is_refused_for_a_protecting_board(cli):
    with protecting_board() as (port, _):
        outcome = cli("lab", "--no-browser", "--http-port", 0, "--port", port.url, "--part", "BM209RHHA")
    assert outcome.status == 2
    assert "only watches" in outcome.err


@pytest.mark.thorough
def test_a_missing_port_is_a_device_error(cli, tmp_path):
    assert cli("lab", "--no-browser", "--http-port", 0, "--port", tmp_path / "none").status == 1


@pytest.mark.thorough
def test_a_bare_board_closes_the_loop_and_is_left_with_its_gates_off():
    with bare_board() as port:
        with open_board(port.url, "BM3540-TNDB", DEFAULT) as board:
            session = Session(DEFAULT, board)
            session.set_controls(load_a=50)
            wait_for(lambda: board.view.has("overcurrent_2"))
            assert board.view.current_a == 0
            session.set_controls(load_a=0)
            wait_for(lambda: "DO" in board.view.outputs)
            assert len(board.view.cells_v) == 4
        with port.paused() as rig:
            assert not rig.is_high("co")
            assert not rig.is_high("do")
