"""Reading in a fresh interpreter, for a forked process in which Polars would wait for ever for its threads.

The interpreter is started by `subprocess`, as the daemonic workers of vector environments and pools may
have no children of `multiprocessing`. Pickles pass only between the two processes, on their own pipe.
"""

import contextlib
import functools
import importlib
import io
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any, ParamSpec, TypeVar

import cloudpickle
import numpy as np

from rapa_env.basics.arrays import frozen
from rapa_env.basics.forks import has_inherited_polars
from rapa_io.options import Interface, called_through, current_interface

PATIENCE = 20.0
"""The seconds that a Polars frame gets to be pickled, which may itself need the lost threads."""

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@dataclass(frozen=True, kw_only=True)
class _Call:
    """A call of a reader, which is named by its module and its name."""

    module: str
    name: str
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]
    interface: Interface


@dataclass(kw_only=True)
class _Outcome:
    """What a call returned or raised, and what it warned of."""

    result: Any = None
    error: Exception | None = None
    trace: str = ""
    warned: list[Warning | str] = field(default_factory=list)


def survives_fork(reader: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a module's function run in a fresh interpreter wherever Polars was inherited through a fork."""

    @functools.wraps(reader)
    def read(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if not has_inherited_polars():
            return reader(*arguments, **keywords)
        call = _Call(
            module=reader.__module__,
            name=reader.__name__,
            arguments=arguments,
            keywords=keywords,
            interface=current_interface(),
        )
        outcome = _run_afresh(call)
        for warning in outcome.warned:
            warnings.warn(warning, stacklevel=2)
        if outcome.error is not None:
            raise outcome.error from RuntimeError(f"In the process that read the files:\n{outcome.trace}")
        return outcome.result

    return read


def _run_afresh(call: _Call) -> _Outcome:
    request = _pickled(call)
    ours, theirs = multiprocessing.Pipe()
    program = f"from {__name__} import answer; answer({theirs.fileno()})"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    command = [sys.executable, "-P", "-c", program]
    with ours, theirs, subprocess.Popen(command, env=environment, pass_fds=[theirs.fileno()]) as process:
        theirs.close()  # so that the pipe ends if the process dies
        try:
            ours.send_bytes(request)
            return ours.recv()
        except (EOFError, ConnectionError) as error:
            raise RuntimeError(
                f"The process that read the files for this forked worker ended with status {process.wait()}. "
                'Read them before the fork, or start the workers with "spawn".'
            ) from error
        finally:
            process.kill()


def answer(descriptor: int) -> None:
    """In the fresh interpreter, make the call that comes through this pipe, and send back its outcome."""
    with Connection(descriptor) as pipe:
        request = pipe.recv_bytes()
        outcome = _Outcome()
        try:
            call = pickle.loads(request)
            reader = getattr(importlib.import_module(call.module), call.name)
            with called_through(call.interface), warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")  # the caller's filters decide
                try:
                    outcome.result = reader(*call.arguments, **call.keywords)
                finally:
                    outcome.warned = [each.message for each in caught]
        except Exception as error:
            outcome.error = error
            outcome.trace = traceback.format_exc()
        pipe.send_bytes(_pickled(outcome))


class _Pickler(cloudpickle.Pickler):
    """Also pickles generators, keeps arrays read-only, and does not wait for ever for a Polars frame."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Iterator):
            return iter, (list(value),)
        if isinstance(value, np.ndarray) and not value.flags.writeable:
            return frozen, (value.copy(),)
        polars = sys.modules.get("polars")
        if polars and isinstance(value, polars.DataFrame | polars.LazyFrame | polars.Series):
            return pickle.loads, (_pickled_in_time(value),)
        return super().reducer_override(value)


def _pickled(value: Any) -> bytes:
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


def _pickled_in_time(frame: Any) -> bytes:
    """Pickle a Polars frame in a further fork, which can be ended. A stuck thread would keep the GIL."""
    ours, theirs = multiprocessing.Pipe(duplex=False)
    with ours, theirs:
        child = os.fork()
        if child == 0:
            try:
                theirs.send_bytes(pickle.dumps(frame))
            finally:
                os._exit(0)
        theirs.close()
        try:
            with contextlib.suppress(EOFError):
                if ours.poll(PATIENCE):
                    return ours.recv_bytes()
        finally:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    raise RuntimeError(
        f"This Polars {type(frame).__name__} cannot be read in a forked worker, as Polars' threads do not "
        "survive a fork. Give a path or a pandas DataFrame, read it before the fork, or start the workers "
        'with "spawn".'
    )
