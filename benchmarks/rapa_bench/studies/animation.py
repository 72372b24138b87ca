"""An episode as a GIF."""

import itertools
from pathlib import Path
from typing import Any

from PIL import Image

from rapa_bench.running.episodes import check_agents, play
from rapa_bench.running.progress import progress_bar
from rapa_bench.setup.agent_specs import AgentLike, parse_agent
from rapa_bench.setup.problem import Problem
from rapa_bench.setup.rule_notes import rule_notes
from rapa_bench.setup.seeds import evaluation_seed
from rapa_env.basics.checks import whole
from rapa_env.basics.wording import tell

COLOURS = 192
LAST_FRAME_LENGTH = 3


def watch(
    out: str | Path,
    agent: AgentLike = "lookahead",
    problem: Problem | None = None,
    *,
    seed: int = 0,
    slots: int = 100,
    fps: int = 2,
    overwrite: bool = False,
    progress: bool = False,
) -> int:
    """Write up to `slots` slots of a comparison's first episode to the GIF `out`, and return how many."""
    out = Path(out)
    problem = problem or Problem()
    duration = 1000 / min(whole("fps", fps), 50)
    if out.suffix.lower() != ".gif":
        raise ValueError(f"{out} should end in .gif. For a video, use Gymnasium's RecordVideo.")
    if out.exists() and any(out.samefile(path) for path in problem.files):
        raise ValueError(f"The output would overwrite the input {out}. Choose another --out.")
    if out.exists() and not overwrite:
        raise ValueError(f"{out} exists. Choose another --out, or replace it with --overwrite.")
    spec = parse_agent(agent)
    for note in rule_notes(problem.task) + check_agents([spec], [problem]):
        tell(note)
    env: Any = spec.with_own_observation(problem).make(render_mode="rgb_array")
    observation, _ = env.reset(seed=evaluation_seed(seed, 0))
    count = min(whole("slots", slots), problem.horizon)
    steps = itertools.islice(play(env, spec.make(env), observation), count)
    frames = []
    with progress_bar("Frames", count + 1, show=progress) as advance:
        for _ in itertools.chain([None], steps):
            frames.append(Image.fromarray(env.render()).quantize(COLOURS, Image.Quantize.FASTOCTREE))
            advance(1)
    out.parent.mkdir(parents=True, exist_ok=True)
    frames[0].save(
        out,
        save_all=True,
        append_images=frames[1:],
        duration=[duration] * count + [LAST_FRAME_LENGTH * duration],
        loop=0,
    )
    return count
