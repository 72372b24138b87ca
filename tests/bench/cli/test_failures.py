"""Limits are refused at once, and failures explain themselves."""

import os
from pathlib import Path

import pytest

from cases import python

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


KERNEL = """
import numpy as np
from rapa_env.kernels.draws import scramble
print(scramble(np.uint64(1), 2), sum(scramble.stats.cache_hits.values()))
"""


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_compiled_anew_and_mended(tmp_path, damaged):
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}}
    value, _ = python(KERNEL, **options).split()
    for path in tmp_path.rglob(damaged):
        path.write_bytes(b"")
    assert [python(KERNEL, **options) for _ in range(2)] == [f"{value} 0", f"{value} 1"]


def test_kernels_run_when_the_disk_is_full(tmp_path):
    full = """
import errno, os
def refuse(*paths):
    raise OSError(errno.ENOSPC, "No space left on device")
os.replace = refuse
"""
    assert python(full + KERNEL, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}).endswith(" 0")


def test_compiling_is_announced_once_and_only_when_it_happens(tmp_path):
    code = f"import sys; sys.stderr = sys.stdout\n{KERNEL}\nscramble(np.uint64(1), np.int32(2))"
    first, second = (python(code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}) for _ in range(2))
    assert (first.count("Compiling"), second.count("Compiling")) == (1, 0)
