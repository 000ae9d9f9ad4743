"""Repeat the paper's experiments. A full run rewrites the tables and plots of docs/method.md."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from slsfast import _core

from .. import machine, real, synthetic
from ..markdown import rewrite
from ..problem import Problem
from . import growth, plots, race, shares

_ROOT = Path(__file__).resolve().parents[2]
_REAL_RACES = ("Covertype, Poisson", "HIGGS, logistic")
Makers = dict[str, Callable[[], Problem]]


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.paper", description=__doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="use small data, and leave the docs alone")
    add("--cap", type=float, help="the most seconds for one solver: 4, or 0.2 if quick")
    add("--data", type=Path, default=real.DEFAULT_FOLDER, help="the folder of real data")
    add("--images", type=Path, help="for the plots: docs/images, or .benchmarks/paper if quick")
    arguments = parser.parse_args()
    if arguments.cap is None:
        arguments.cap = 0.2 if arguments.quick else 4.0
    if not arguments.cap > 0:
        parser.error("--cap must be positive")
    if arguments.images is None:
        arguments.images = _ROOT / (".benchmarks/paper" if arguments.quick else "docs/images")
    return arguments


def _real_problems(folder: Path, quick: bool) -> dict[str, Problem]:
    problems = {}
    for title, load in shares.DATA.items():
        try:
            problems[title] = real.thinned(load(folder), 30_000) if quick else load(folder)
        except FileNotFoundError as error:
            print(f"Skipped {title}: {error}.")
    return problems


def _shuffled(problem: Problem) -> Problem:
    return problem.take(np.random.default_rng(0).permutation(len(problem.y)))


def _race_groups(shape: tuple[int, int], problems: dict[str, Problem]) -> dict[str, Makers]:
    """The data sets of each figure."""
    groups: dict[str, Makers] = {
        family: {
            synthetic.title(design, family): partial(synthetic.dense, *shape, family, design)
            for design in ("exponential", "binary", "normal")
        }
        for family in ("logistic", "poisson")
    }
    if present := [title for title in _REAL_RACES if title in problems]:
        groups["real"] = {title: partial(_shuffled, problems[title]) for title in present}
    return groups


def main() -> None:
    arguments = _parse()
    quick, images = arguments.quick, arguments.images
    images.mkdir(parents=True, exist_ok=True)
    shape = (20_000, 30) if quick else (600_000, 300)
    sizes = [3_000, 10_000, 30_000] + ([] if quick else [100_000, 300_000, 1_000_000])
    problems = _real_problems(arguments.data, quick)
    groups = _race_groups(shape, problems)

    steps = race.FITS_IN_A_RACE * sum(map(len, groups.values())) + len(sizes) + len(problems)
    races, rows = [], []
    with tqdm(total=steps, leave=False, disable=None) as bar:
        for group, makers in groups.items():
            figure: list[race.Race] = []
            for title, make in makers.items():
                bar.set_description(title)
                figure += race.run(title, make(), arguments.cap, bar.update)
            plots.error_against_time(figure, images / f"error-against-time-{group}.png")
            races += figure
        bar.set_description("Growing n")
        grown = growth.run(sizes, 200, bar.update)
        plots.growth_with_n(grown, images / "growing-n.png")
        for title, problem in problems.items():
            bar.set_description(title)
            rows.append(shares.row(title, problem))
            bar.update()

    config = _core.config()
    sections = {
        "setting": (
            f"Measured on {machine.processor()} with {config.n_threads} threads and the "
            f"{config.isa} kernels. The synthetic designs are {shape[0]:,} × {shape[1]}, and each "
            f"solver stops with the iteration in which it passes {arguments.cap:g} s."
        ),
        "times": race.time_table(races),
        "errors": race.error_table(races),
        "growth": grown.table(),
        "shares": shares.share_table(rows),
    }
    print(*sections.values(), f"The plots are in {images}.", sep="\n\n")
    if not quick and len(problems) == len(shares.DATA):
        rewrite(_ROOT / "docs" / "method.md", sections)
    elif not quick:
        print("docs/method.md is unchanged, since some of the real data is missing.")


if __name__ == "__main__":
    main()
