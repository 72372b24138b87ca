"""Flags that are given more than once. Click would keep the last value and drop the others in silence."""

import itertools
import shlex
from collections.abc import Sequence

import click

from rapa_env.basics.wording import printable
from rapa_io.files.origin import WARNING

KEYED_FLAGS = ("--table-column", "--header-line", "--range", "--set")
"""These repeat, with values of the form NAME=VALUE. Each name takes one value."""


def warn_of_repeats(command: click.Command, arguments: Sequence[str], parent: click.Context) -> None:
    """Warn if `arguments` give different values to a flag that takes only one.

    It is no error, as scripts override a common set of flags by giving one again.
    """
    flags = [each for each in command.params if isinstance(each, click.Option) and not each.is_flag]
    # A twin of the command, whose flags all repeat, shows every value that was typed.
    twins = [click.Option([*flag.opts, str(flag.name)], multiple=True) for flag in flags]
    others = [each for each in command.params if each not in flags]
    twin_command = click.Command(command.name, params=[*twins, *others])
    typed = twin_command.make_context(command.name, list(arguments), resilient_parsing=True).params
    context = click.Context(command, parent=parent, info_name=command.name)
    for flag in flags:
        texts = list(dict.fromkeys(typed.get(str(flag.name)) or ()))
        spelling = flag.opts[0]
        if spelling in KEYED_FLAGS:
            _warn_of_repeated_names(spelling, texts)
        elif not flag.multiple and len(texts) > 1 and _differ(flag, texts, context):
            warning = f"{spelling} is given more than once, as {' and '.join(map(repr, texts))}."
            warning += " Only the last counts."
            if "," in flag.make_metavar(context) and not isinstance(flag.type, click.Choice):
                warning += f" To give several, write {spelling} {shlex.quote(','.join(texts))}."
            _warn(warning)


def _differ(flag: click.Option, texts: list[str], context: click.Context) -> bool:
    """Whether the texts mean different values. For a number, 1 and 1.0 do not."""
    try:
        return len({flag.type.convert(text, flag, context) for text in texts}) > 1
    except click.BadParameter:  # the command itself refuses the last, if that is the bad one
        return True


def _warn_of_repeated_names(spelling: str, texts: list[str]) -> None:
    earlier: dict[str, str] = {}
    for text in texts:
        first = earlier.setdefault(_name_in(text), text)
        if first.rpartition("=")[2] != text.rpartition("=")[2]:
            _warn(f"{spelling} {first} and {spelling} {text} set the same thing. Only the last counts.")


def _warn(message: str) -> None:
    click.echo(printable(WARNING + message), err=True)


def _name_in(text: str) -> str:
    """Return the NAME of NAME=VALUE, or "" for a value alone."""
    name, equals, _ = text.partition("=")
    return name.strip().replace("-", "_") if equals else ""


def amended(typed: Sequence[str], added: Sequence[str]) -> list[str]:
    """Return the typed arguments and the added ones, without the typed flags that those replace."""
    replaced = {_setting(flag, value) for flag, value in itertools.pairwise(added) if flag.startswith("--")}
    kept = []
    remaining = list(typed)
    while remaining:
        word = remaining.pop(0)
        flag, equals, value = word.partition("=")
        if equals and _setting(flag, value) in replaced:
            continue
        if remaining and _setting(word, remaining[0]) in replaced:
            remaining.pop(0)
            continue
        kept.append(word)
    return [*kept, *added]


def _setting(flag: str, value: str) -> tuple[str, str]:
    """Return what a flag with this value sets."""
    return flag, _name_in(value) if flag in KEYED_FLAGS else ""
