"""No flag that is given twice drops a value in silence."""

import shlex

import click
import pytest

from rapa_bench import Inputs
from rapa_bench.cli import main
from rapa_bench.cli.repeats import amended


def test_every_flag_with_one_value_refuses_two(rapa):
    for name, command in main.commands.items():
        for flag in command.params:
            if isinstance(flag, click.Option) and not flag.is_flag and not flag.multiple:
                first, second, *_ = getattr(flag.type, "choices", ("1", "2"))
                output = rapa(name, flag.opts[0], first, f"{flag.opts[-1]}={second}", fails=True)
                assert f"{flag.opts[0]} is given more than once" in output


def test_the_error_says_how_to_give_several(rapa):
    assert "--agents hold,greedy" in rapa("bench", "--agents", "hold", "--agents", "greedy", fails=True)
    assert "--nodes 5,6" in rapa("bench", "--nodes", 5, "--nodes", 6, fails=True)


def test_the_same_value_may_be_given_twice(rapa):
    output = rapa("plan", "--events", "absent.csv", "--weight", "1", "--weight", "1.0", fails=True)
    assert "There is no file" in output


@pytest.mark.parametrize(
    ("flag", "first", "second"),
    [
        ("--range", "link-cost=1:2", "link_cost=2:3"),
        ("--table-column", "weight=A", "weight=B"),
        ("--set", "gamma=0.9", "gamma=0.8"),
        ("--header-line", "2", "3"),
        ("--header-line", "events=2", "events=3"),
    ],
)
def test_a_name_takes_one_value(rapa, flag, first, second):
    assert "set the same thing" in rapa("train", flag, first, flag, second, fails=True)


def test_an_agents_option_takes_one_value(rapa):
    assert "gives alpha two values" in rapa("bench", "--agents", "un-mean:alpha=0.1:alpha=0.2", fails=True)


def test_a_name_takes_one_value_in_python(write):
    with pytest.raises(ValueError, match="gives weight two values"):
        Inputs(node_table=write("name,A,B\nx,1,2\n"), table_column=["weight=A", "weight=B"]).problem()


def test_a_suggested_command_replaces_the_flag_that_was_typed(rapa, write):
    log = write("date,first,second,site\n2024-01-02,10:00,11:00,A\n2024-01-02,12:00,14:00,B\n")
    output = rapa("plan", "--events", log, "--slot", "hour", "--time-column", "date", fails=True)
    suggested = next(shlex.split(line) for line in output.splitlines() if line.startswith("    rapa"))
    assert suggested == [
        "rapa",
        "plan",
        "--events",
        str(log),
        "--slot",
        "hour",
        "--time-column",
        "date+first",
    ]


def test_a_suggestion_keeps_the_other_names_of_its_flag():
    typed = ["plan", "--table-column=name=A", "--table-column", "weight=B"]
    added = ["--table-column", "name=C"]
    assert amended(typed, added) == ["plan", "--table-column", "weight=B", *added]
