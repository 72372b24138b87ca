"""Output folders, which belong to one set of settings each."""

import contextlib
import hashlib
import json
import platform
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

import rapa_env
from rapa_env.basics.atomic import replacing

FORMAT_VERSION = 2
"""Version 2 adds the column `minimax_regret`. A folder without it is still written as version 1."""
SETTINGS_FILE = "settings.json"
REMEDY = "Choose another folder with --out, or replace them with --overwrite."
DEFAULT_ROOT = Path("rapa-results")
RECORDED_PACKAGES = (
    "gymnasium",
    "numpy",
    "scipy",
    "numba",
    "pandas",
    "stable-baselines3",
    "torch",
    "gurobipy",
)


def default_folder(kind: str, settings: dict[str, Any]) -> Path:
    """Return a folder that only these settings map to, so that repeating a command resumes it."""
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
    return DEFAULT_ROOT / f"{kind}-{digest[:8]}"


def versions() -> dict[str, str]:
    found = {"rapa-env": rapa_env.__version__, "python": platform.python_version()}
    for package in RECORDED_PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def replace_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def read_settings(folder: Path) -> dict[str, Any]:
    path = folder / SETTINGS_FILE
    try:
        stored = json.loads(path.read_text(encoding="utf-8-sig"))
        version = int(stored["format_version"])
        _ = stored["kind"]
        _ = dict(stored["settings"])
    except FileNotFoundError:
        raise ValueError(f"{folder} holds no results: it has no {SETTINGS_FILE}.") from None
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{path} was not written by rapa, or is damaged. Choose another folder.") from None
    if version > FORMAT_VERSION:
        raise ValueError(f"{path} has format {version}, newer than {FORMAT_VERSION}. Upgrade rapa-env.")
    return stored


@contextlib.contextmanager
def claim(
    out: str | Path | None,
    kind: str,
    settings: dict[str, Any],
    outputs: Iterable[str],
    *,
    inputs: Iterable[Path] = (),
    overwrite: bool = False,
    version: int = 1,
    identities: Mapping[str, Any] | None = None,
    reconcile: Callable[[Path, dict[str, Any]], dict[str, Any]] | None = None,
    **about: Any,
) -> Iterator[Path]:
    """Hold a folder for one run, and record the run's settings in it.

    Args:
        out: The folder, or None for one under `rapa-results`.
        kind: The command.
        settings: All that decides the results. A folder with other settings is refused.
        outputs: The names of the files that the run may write.
        inputs: Files that must not be among them.
        overwrite: Delete the outputs of an earlier run, and nothing else.
        version: Of the format.
        identities: Of each agent and problem whose results a later run may go on from.
        reconcile: Given the folder and its `settings.json`, drops the results that no longer hold, and
            returns that record as it should now be compared.
        about: Recorded too, but not compared.
    """
    settings = json.loads(json.dumps(settings))
    folder = default_folder(kind, settings) if out is None else Path(out)
    if folder.is_file():
        raise ValueError(f"{folder} is a file. Give a folder for the output.")
    existing = [path for name in (SETTINGS_FILE, *outputs) if (path := folder / name).exists()]
    for path in existing:
        if any(path.samefile(each) for each in inputs):
            raise ValueError(
                f"The output would overwrite the input {path}. Choose another folder with --out."
            )
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / ".lock").acquire(blocking=False)
    except Timeout:
        raise ValueError(
            f"Another run is writing to {folder}. Wait for it, or choose another --out."
        ) from None
    with lock:
        record = {"format_version": version, "kind": kind, "settings": settings}
        if identities:
            record["identities"] = identities
        if overwrite:
            for path in reversed(existing):
                path.unlink()
        elif existing:
            stored = _stored(folder, existing)
            check_same(folder, reconcile(folder, stored) if reconcile else stored, record)
        replace_text(folder / SETTINGS_FILE, json.dumps(record | about | {"versions": versions()}, indent=2))
        yield folder


def _stored(folder: Path, existing: list[Path]) -> dict[str, Any]:
    if not (folder / SETTINGS_FILE).exists():
        names = ", ".join(path.name for path in existing)
        raise ValueError(f"{folder} already holds files that this run would write: {names}. {REMEDY}")
    return read_settings(folder)


def check_same(folder: Path, stored: dict[str, Any], record: dict[str, Any]) -> None:
    """Refuse a folder whose command, settings, agents or attackers are not those of `record`."""
    old = {"command": stored["kind"]}
    new = {"command": record["kind"]}
    if old == new:
        old = stored["settings"]
        new = record["settings"]
    changes = list(_changes(old, new, ""))
    if not changes:
        for name, now in record.get("identities", {}).items():
            then = stored.get("identities", {}).get(name, now)
            definitions = {then["definition"], now["definition"]} - {None}
            if len(definitions) > 1:
                changes.append(f"{name}: another one, or with other arguments")
    if changes:
        origin = f" They were made by `{stored['command']}`." if stored.get("command") else ""
        raise ValueError(
            f"{folder} holds results with other settings ({'; '.join(changes[:4])}).{origin} {REMEDY}"
        )


def _changes(old: Any, new: Any, name: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        if old.keys() != new.keys():
            yield f"{name or 'settings'}: {', '.join(old)} there, {', '.join(new)} here"
        for key in old:
            if key in new:
                yield from _changes(old[key], new[key], f"{name} {key}".strip())
    elif old != new:
        is_digest = "sha256" in f"{name} {old}"
        yield f"{name.removesuffix(' sha256')}: " + (
            "other content" if is_digest else f"{old} there, {new} here"
        )
