"""Files that other cores read give what one core gives."""

import os
import pickle
from itertools import islice

import pytest

from hypsos.formats import ReadOptions, whole_files
from hypsos.formats.reader import Unreadable
from hypsos.runtime.reading import queueing
from hypsos.runtime.reading.inputs import Feed, merge
from tests.formats.builders import reasons, stations, temp


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    """Five files of six stations, with the later hours first. The third has a damaged message."""
    folder = tmp_path_factory.mktemp("files")
    for number in range(5):
        messages = [temp(10 * number + n, {"hour": 20 - 4 * number + n // 2}) for n in range(6)]
        if number == 2:
            messages[4] = messages[4][:-40] + b"\xff" * 36 + b"7777"
            messages[3] = messages[3][:60]
        (folder / f"{number}.bufr").write_bytes(b"".join(messages))
    return sorted(folder.iterdir())


@pytest.fixture
def in_turn(monkeypatch):
    """The names of the files that this process reads itself, though it has two cores."""
    monkeypatch.setattr(queueing, "most_decoders", lambda: 2)
    monkeypatch.setattr(queueing, "WORTH_BYTES", 0)
    monkeypatch.setattr(whole_files, "LEAST_BYTES", 0)
    names, read_path = [], whole_files.read_path
    monkeypatch.setattr(
        whole_files, "read_path", lambda path, options: names.append(path.name) or read_path(path, options)
    )
    return names


def merged(paths, skip=0):
    return list(merge([Feed.of_file(path, ReadOptions(), skip) for path in paths]))


def plain(taken):
    return [(feed.name, getattr(item, "to_json", item.__repr__)(), last) for feed, item, last in taken]


def on_one_core(monkeypatch, paths, skip=0):
    monkeypatch.setattr(queueing, "most_decoders", lambda: 1)
    return plain(merged(paths, skip))


@pytest.mark.parametrize("skip", [0, 2, 5, 9])
def test_sound_files_are_not_read_in_turn(monkeypatch, paths, in_turn, skip):
    sound = paths[:2] + paths[3:]
    taken = merged(sound, skip)
    assert in_turn == []
    expected = [f"10{10 * number + n:03}" for number in (4, 3, 1, 0) for n in range(skip, 6)]
    assert stations([each.item for each in taken]) == expected
    assert plain(taken) == on_one_core(monkeypatch, sound, skip)
    assert len(in_turn) == 4


def test_a_damaged_message_costs_no_other(monkeypatch, paths, in_turn):
    taken = merged(paths)
    items = [each.item for each in taken]
    assert {"10020", "10021", "10022", "10025"} < set(stations(items))
    assert reasons(items)
    assert plain(taken) == on_one_core(monkeypatch, paths)


def test_a_file_whose_decoder_dies_is_read_in_turn(monkeypatch, paths, in_turn):
    isolated = whole_files.isolated

    def crashing(limits, function, path, *args):
        return isolated(limits, os.abort) if path == paths[1] else isolated(limits, function, path, *args)

    with pytest.raises(Unreadable, match="crashed"):
        crashing(ReadOptions().config.input, None, paths[1])
    monkeypatch.setattr(whole_files, "isolated", crashing)
    taken = merged(paths[:2])
    assert set(in_turn) == {"1.bufr"}
    assert plain(taken) == on_one_core(monkeypatch, paths[:2])


def test_a_file_that_decodes_to_too_much_is_handed_over_in_part(monkeypatch, paths):
    monkeypatch.setattr(whole_files, "MOST_DECODED_BYTES", 1)
    pickled, is_whole = whole_files._start(paths[0], ReadOptions(), None)
    assert (stations(list(map(pickle.loads, pickled))), is_whole) == (["10000"], False)


def test_only_a_few_files_are_decoded_before_their_turn(monkeypatch, paths, in_turn):
    whole, isolated = [], whole_files.isolated

    def noting(limits, function, path, options, most):
        whole.extend([path] if most is None else [])
        return isolated(limits, function, path, options, most)

    monkeypatch.setattr(whole_files, "isolated", noting)
    items = merge([Feed.of_file(path, ReadOptions()) for path in paths])
    assert len(list(islice(items, 6))) == 6
    items.close()
    assert paths[4] in whole
    assert set(whole) <= set(paths[2:])
