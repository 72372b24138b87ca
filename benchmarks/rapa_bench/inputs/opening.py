"""Opening the files that the fields of an `Inputs` name, each in the format that they give for it."""

from collections.abc import Mapping, Sequence
from typing import Any

from rapa_bench.inputs.option_groups import FILES, is_distance
from rapa_io.files.origin import FileFormat
from rapa_io.files.source import Source
from rapa_io.logs.joining.log_files import log_origin, parts_of
from rapa_io.networks.network import is_topohub_name
from rapa_io.options import option
from rapa_io.tables.table import origin_of
from rapa_io.tables.workbooks import has_sheet


def files_of(source: Any) -> list[Source]:
    """Return the files behind an input. A log may have many, and a DataFrame has none."""
    return [part for part in parts_of(source) if isinstance(part, Source)]


def among(options: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """Return those of the named options that were given."""
    return {name: options[name] for name in names if name in options}


def open_files(options: dict[str, Any]) -> dict[str, Any]:
    """Open each of FILES that was given. The option `sheet` applies to the workbooks that have the sheet."""
    header_lines = named_values("header_line", options.get("header_line"), FILES)
    sheet = options.get("sheet")

    def open_file(name: str, sheet: str | None) -> Any:
        header_line = None
        if name in header_lines:
            text = str(header_lines[name])
            if not text.isdecimal():
                raise ValueError(
                    f"{option('header_line', text)} is no line number. Give one, or such as events=3."
                )
            header_line = int(text)
        saved_as = among(options, ("encoding", "separator", "decimal", "quote"))
        file_format = FileFormat(sheet=sheet, header_line=header_line, **saved_as)
        if name == "network" and is_topohub_name(options[name]):
            return options[name]
        if name == "events":
            return log_origin(options[name], file_format)
        return origin_of(options[name], file_format)

    given = [
        name for name in FILES if name in options and not (name == "reach" and is_distance(options[name]))
    ]
    sources = {name: open_file(name, sheet) for name in given}
    if sheet:
        books = {
            name: [file for file in files_of(each) if file.is_workbook] for name, each in sources.items()
        }
        workbooks = [name for name in books if books[name]]
        lacking = [name for name in workbooks if not any(map(has_sheet, books[name]))]
        if len(lacking) < len(workbooks):  # if all lack it, reading the first one reports that
            for name in lacking:
                sources[name] = open_file(name, sheet=None)
    return sources


def named_values(option_name: str, given: Any, names: Sequence[str] = ()) -> dict[str, Any]:
    """Read an option that is a mapping, or texts of the form NAME=VALUE.

    If there are `names`, only they are allowed, and a value alone is for each that has none of its own.
    """
    if given is None or isinstance(given, Mapping):
        return dict(given or {})
    texts = [str(given)] if isinstance(given, str | int) else given
    values: dict[str, Any] = {}
    for_all = None
    for text in texts:
        name, equals, value = text.partition("=")
        name = name.replace("-", "_")
        if equals and (not names or name in names):
            values[name] = value
        elif not equals and names:
            for_all = text
        else:
            form = "|".join(names) or "MEANING"
            raise ValueError(f"{option(option_name, text)} is not of the form {form}=VALUE.")
    return values if for_all is None else dict.fromkeys(names, for_all) | values
