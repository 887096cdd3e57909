"""Decoding ahead gives what decoding in turn gives."""

import ctypes
import gzip
import io
import os
import threading
from functools import partial

import pytest

from hypsos.config.input import InputSettings
from hypsos.formats import ReadOptions, ahead, read_stream
from hypsos.formats.framing import Piece
from hypsos.formats.isolation import isolated
from hypsos.formats.reader import Unreadable
from tests.formats.builders import envelope, read, reasons, stations, temp

PIECES = [Piece("BUFR", n, b"") for n in range(12)]


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    monkeypatch.setattr(ahead, "WORTH_S", 0)
    monkeypatch.setattr(ahead, "most_decoders", lambda: 2)


def plain(items):
    return [item if isinstance(item, tuple) else item.to_json() for item in items]


def damaged_file():
    messages = [temp(number) for number in range(1, 21)]
    messages[7] = messages[7][:60]
    messages[11] = messages[11][:8] + bytes(len(messages[11]) - 12) + b"7777"
    messages[13] = envelope("IUSD01 EDZW 101200", messages[13])
    return b"".join(messages)


@pytest.mark.parametrize("pack", [bytes, lambda data: gzip.compress(data)[:-12]], ids=["plain", "cut gzip"])
def test_records_and_rejections_keep_their_order(monkeypatch, pack):
    begun, begin = [], ahead.begin
    monkeypatch.setattr(ahead, "begin", lambda work: begun.append(work) or begin(work))
    data = pack(damaged_file() * 15)
    items = read(data)
    assert stations(items)[:12] == [f"10{n:03d}" for n in range(1, 15) if n not in (8, 12)]
    assert len(reasons(items)) >= 2
    assert len(begun) > 10
    monkeypatch.setattr(ahead, "most_decoders", lambda: 1)
    begun.clear()
    assert (plain(read(data)), begun) == (plain(items), [])


def test_two_messages_are_decoded_at_once():
    both = threading.Barrier(2, timeout=30)
    calls = ahead.decoded_ahead(iter(PIECES), lambda piece: both.wait if piece.offset in (8, 9) else None)
    assert sorted(call() for _, call in calls if call) == [0, 1]


def test_a_decoder_that_dies_costs_only_its_message():
    def decoding(piece):
        call = (ctypes.string_at, 0) if piece.offset == 6 else (abs, -piece.offset)
        return partial(isolated, InputSettings(), *call)

    for piece, call in list(ahead.decoded_ahead(iter(PIECES), decoding))[2:]:
        if piece.offset == 6:
            with pytest.raises(Unreadable, match="crashed the decoder"):
                call()
        else:
            assert call() == piece.offset


def test_a_failure_to_read_comes_after_the_messages_before_it():
    def pieces():
        yield from PIECES
        raise OSError("the disk failed")

    seen = []
    with pytest.raises(OSError, match="the disk failed"):
        seen.extend(piece for piece, _ in ahead.decoded_ahead(pieces(), lambda piece: os.getpid))
    assert seen == PIECES


def test_a_pipe_is_not_read_ahead():
    class Pipe(io.RawIOBase):
        sent = 0

        def readable(self):
            return True

        def readinto(self, buffer):
            self.sent += 1
            message = temp(self.sent)
            buffer[: len(message)] = message
            return len(message)

    pipe = Pipe()
    items = read_stream(io.BufferedReader(pipe), "pipe", ReadOptions())
    assert [(next(items).station, pipe.sent) for _ in range(8)][-1] == ("10008", 8)
