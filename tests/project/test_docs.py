"""The manual's examples run, and what it points to is there."""

import doctest
import json
import re
import shlex
import tomllib
from itertools import islice

import pytest
from typer.main import get_command

import hypsos
from hypsos.cli import build_app
from hypsos.config import load_config
from hypsos.config.reference import MARK, reference
from hypsos.records import INPUT_KINDS, OUTPUT_KINDS
from hypsos.simulator import Simulation
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(language):
    return [
        found
        for page in PAGES
        for found in re.findall(rf"^```{language}\n(.*?)^```", text(page), re.S | re.M)
    ]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text(PAGES[0])] == []


def test_every_command_in_the_manual_exists_with_its_flags():
    root = get_command(build_app())
    calls = [
        call
        for page in PAGES
        for call in re.findall(r"(?:^|[`|/] ?)hypsos ([a-z][^`#|\n]*)", text(page), re.M)
    ]
    assert len(calls) > 30
    for call in calls:
        command, words = root, shlex.split(call.replace("\\", " ").replace("'", " ").replace('"', " "))
        while words and hasattr(command, "commands"):
            assert words[0] in command.commands, call
            command = command.commands[words.pop(0)]
        known = {flag for parameter in command.params for flag in parameter.opts} | {"--help"}
        assert set(re.findall(r"--[a-z-]+", " ".join(words))) <= known, call


def test_the_configurations_in_the_manual_are_valid(tmp_path):
    examples = [block for block in blocks("toml") if not {"name", "project"} & set(tomllib.loads(block))]
    assert examples
    for example in examples:
        (tmp_path / "hypsos.toml").write_text(example, encoding="utf-8")
        named = dict.fromkeys(re.findall(r"HYPSOS_\w+_PASSWORD", example), "secret")
        assert load_config(tmp_path / "hypsos.toml", named) != load_config(None, {}), example


def test_the_records_in_the_manual_are_valid_and_every_kind_is_listed():
    for record in map(json.loads, blocks("json")):
        assert {**INPUT_KINDS, **OUTPUT_KINDS}[record["kind"]].model_validate(record).kind == record["kind"]
    assert [
        kind for kind in [*INPUT_KINDS, *OUTPUT_KINDS] if f"`{kind}`" not in text(ROOT / "docs/records.md")
    ] == []


def test_the_table_of_settings_is_current():
    assert text(ROOT / "docs/configuration.md").partition(MARK)[2] == reference(), "run `make schemas`"


def test_the_python_examples_give_what_they_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    records = islice(Simulation(days=1, stations=50, line_step=30).records(), 300)
    (tmp_path / "feed.jsonl").write_bytes(b"".join(record.to_json() + b"\n" for record in records))
    result = doctest.testfile(str(ROOT / "docs/python.md"), module_relative=False, encoding="utf-8")
    assert (result.failed, result.attempted > 10) == (0, True)
    assert [name for name in hypsos.__all__ if f"`{name}" not in text(ROOT / "docs/python.md")] == []
