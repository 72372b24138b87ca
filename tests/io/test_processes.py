"""Polars is loaded only to read, and reading survives a fork and an old processor."""

import os
import platform
import signal
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="This system does not fork.")


def output_of(program, folder):
    """Run a program, and end it with all its workers if it hangs."""
    script = folder / "program.py"
    script.write_text(f"EXAMPLES = {str(EXAMPLES)!r}\nLOG = EXAMPLES + '/incidents.csv'\n{program}")
    with subprocess.Popen(
        [sys.executable, script], cwd=folder, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            output, _ = process.communicate(timeout=100)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    assert process.returncode == 0
    return output


VECTOR = """
import gymnasium as gym
from rapa_bench import Inputs

def make():
    return Inputs(node_table=EXAMPLES + "/sites.csv", events=LOG).problem().make()

forked = gym.vector.AsyncVectorEnv([make] * 2, context="fork")
plain = gym.vector.SyncVectorEnv([make] * 2)
print((forked.reset(seed=0)[0] == plain.reset(seed=0)[0]).all())
forked.close()
"""


@needs_fork
def test_the_workers_of_a_vector_environment_read_a_log(tmp_path):
    assert output_of(VECTOR, tmp_path) == "True\n"


POOL = """
import multiprocessing
import polars as pl
import rapa_env

frame = pl.read_csv(LOG)
in_many_chunks = pl.concat([frame[:50], frame[50:]], rechunk=False)
frame.group_by(frame.columns[0]).len()

def read():
    from rapa_bench import Inputs

    events = rapa_env.read_events(path for path in [LOG])
    found = [events.counts.tolist(), events.notes, events.counts.flags.writeable]
    found.append(rapa_env.read_nodes(EXAMPLES + "/sites.csv").names)
    found.append(rapa_env.read_network(EXAMPLES + "/roads.csv").names)
    try:
        Inputs(events=LOG, sheet="none such").problem()
    except ValueError as error:
        found.append(str(error))
    return found

def read_frame():
    from rapa_io.files import fresh_process

    fresh_process.PATIENCE = 1
    try:
        return rapa_env.read_events(in_many_chunks).counts.tolist()
    except RuntimeError as error:
        return str(error)

with multiprocessing.get_context("fork").Pool(1) as pool:
    forked = pool.apply(read)
    from_frame = pool.apply(read_frame)
assert forked == read()
assert from_frame == forked[0] or "Give a path or a pandas DataFrame" in from_frame
print(forked[-1])
"""


@needs_fork
def test_a_pool_reads_the_same_after_the_program_used_polars(tmp_path):
    assert "Leave out sheet=." in output_of(POOL, tmp_path)


LATE_IMPORT = """
import multiprocessing
import polars as pl

pl.read_csv(LOG)

def read():
    import rapa_io

    return rapa_io.read_events(LOG).nodes

with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(read) == read())
"""


@needs_fork
def test_a_worker_may_be_the_first_to_import_the_package(tmp_path):
    assert output_of(LATE_IMPORT, tmp_path) == "True\n"


NO_FILE = """
import sys
import rapa_agents, rapa_bench, rapa_env
from rapa_bench.cli import main

for name in set(rapa_bench.__all__) - {"make_plan"}:
    getattr(rapa_bench, name)
rapa_env.random_instance(3).save("instance.json")
bench = "bench --agents hold --horizon 2 --instances 2 --jobs 1"
for command in ["--help", f"{bench} --nodes 3 --out a", f"{bench} --instance instance.json --out b"]:
    main(command.split(), standalone_mode=False)
print("Polars is loaded:", "polars" in sys.modules)
"""


def test_polars_is_not_loaded_without_a_table(tmp_path):
    assert output_of(NO_FILE, tmp_path).endswith("Polars is loaded: False\n")


OLD_PROCESSOR = """
import importlib.util, pathlib, sys

# Polars' own check runs, on a processor that has none of the features.
folder = pathlib.Path(importlib.util.find_spec("polars").origin).parent
spec = importlib.util.spec_from_file_location("polars._cpu_check", folder / "_cpu_check.py")
check = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(check)
features = dict.fromkeys(check._read_cpu_flags(), False)
check._read_cpu_flags = lambda: features

import rapa_io
from click.testing import CliRunner
from rapa_bench.cli import main

for reader in ["read_events", "read_nodes", "read_network"]:
    try:
        getattr(rapa_io, reader)(LOG)
    except ImportError as error:
        print(error)
for command in ["bench", "plan"]:
    print(CliRunner().invoke(main, [command, "--events", LOG]).output)
"""


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="Only x86 has these features.")
def test_an_old_processor_is_told_the_remedy(tmp_path):
    assert output_of(OLD_PROCESSOR, tmp_path).count('pip install "polars[rtcompat]"') == 5
