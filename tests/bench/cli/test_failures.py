"""Limits are refused at once, and failures explain themselves."""

from pathlib import Path

import pytest

LOG = Path(__file__).parents[3] / "examples" / "incidents.csv"


@pytest.mark.parametrize("number", [10**12, 10**20, 10**400])
@pytest.mark.parametrize(
    "command",
    [
        *(f"{name} --horizon" for name in ("bench", "pareto", "tournament", "watch", "train")),
        *(f"{name} --instances" for name in ("bench", "pareto", "tournament", "paper", "train")),
        *(f"train --{flag}" for flag in ("steps", "copies", "imitation-steps")),
        "bench --jobs",
        "bench --nodes",
        "plan --events LOG --horizon",
    ],
)
def test_numbers_beyond_the_limits_are_refused_at_once(rapa, command, number):
    assert "limit of" in rapa(
        *(LOG if word == "LOG" else word for word in command.split()), number, fails=True
    )
    assert not list(Path().iterdir())


def test_too_many_episodes(rapa):
    assert "10,000,000 in one run" in rapa("bench", "--instances", 300_000_000, fails=True)


@pytest.mark.parametrize(
    ("flag", "content"),
    [
        ("--events", "date,site\n2024-01-01,a\n2024-01-09,b\n"),
        ("--network", "graph [ node [ id 1 ] \x1b]0;owned\x07 ]"),
        ("--network", '<graphml><graph><node id="a"><data key="\x9b2J">1</data></node></graph></graphml>'),
        ("--instance", '{"format": "rapa-instance", "format_version": "\\u001b[2J"}'),
    ],
)
def test_escapes_in_a_file_or_its_name_never_reach_the_terminal(rapa, write, flag, content):
    path = write(content, "\x1b]0;owned\x07.txt")
    printed = rapa("bench", flag, path, *["--where", "\x1b]0;x\x07=1"] * (flag == "--events"), fails=True)
    assert all(letter.isprintable() for letter in printed.replace("\n", ""))
