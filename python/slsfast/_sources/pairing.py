"""Keeps the rows of Dask collections paired, or refuses them if it cannot.

Dask plans each selection of columns by itself. Two selections of one frame may therefore group its
files into different partitions, and each may repeat a merge or a sort, whose shuffle leaves the
rows of a partition in any order. Dask cannot plan across a function that it does not know, so one
such function, a pin, is put after every step whose result must be shared.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

from .._base.optional import require
from .alignment import is_frame

#: The steps of a plan that do not keep the order of rows, and how their tasks' names begin.
_UNORDERED_STEPS = frozenset(["DiskShuffle", "P2PShuffle", "HashJoinP2P"])
_UNORDERED_TASKS = ("zpartd-", "shuffle-transfer-", "hash-join-transfer-")


def bundle_frames(frames: dict[str, Any]) -> tuple[Any, bool]:
    """One optimised collection of tuples of partitions, and whether the order of rows can vary."""
    # Tuning is the stage that groups files, by how many columns are read.
    with require("dask", "dask").config.set({"optimization.tune.active": False}):
        plans, shuffled = _pair(frames, {})
        return _bundle(plans).optimize(), shuffled


def paired(parts: dict[str, Any]) -> list[Any]:
    """The collections, with plans that keep their rows paired however Dask optimises them later."""
    if len(parts) > 1 and all(map(is_frame, parts.values())):
        plans, _ = _pair(parts, _shared_steps([frame.expr for frame in parts.values()]))
        return list(map(_collection, plans))
    if len(parts) > 1:
        check_graphs(parts)
    return list(parts.values())


def _pair(frames: dict[str, Any], steps: dict[str, Any]) -> tuple[list[Any], bool]:
    """The plans with pins after `steps` and any shuffles, and whether there are shuffles."""
    plans = [frame.expr for frame in frames.values()]
    shuffled = any(_shuffles(plan.simplify().lower_completely()) for plan in plans)
    if shuffled:
        steps = steps | {name: step for name, step in _reach(plans).items() if _moves_rows(step)}
    # A step is pinned before those that it is made from, since pinning them changes its name.
    for step in sorted(steps.values(), key=lambda step: -sum(1 for _ in step.walk())):
        plans = _pin(plans, step)
    if shuffled:
        parts = _bundle(plans).optimize(fuse=False).expr.dependencies()
        _check_same_shuffles(dict(zip(frames, map(_shuffles, parts), strict=True)))
    return plans, shuffled


def check_graphs(collections: dict[str, Any]) -> bool:
    """Whether the order of rows can vary, in collections of which some are arrays.

    An array's tasks are fixed when it is cut from a frame, so it is too late to pair them.
    """
    shuffles = {}
    for name, collection in collections.items():
        tasks = {key[0] if isinstance(key, tuple) else key for key in collection.__dask_graph__()}
        shuffles[name] = {task for task in map(str, tasks) if task.startswith(_UNORDERED_TASKS)}
    _check_same_shuffles(shuffles)
    return any(shuffles.values())


def _check_same_shuffles(shuffles: dict[str, set[str]]) -> None:
    (first, expected), *others = shuffles.items()
    for name, found in others:
        if found != expected:
            raise ValueError(
                f"{first} and {name} do not come out of the same shuffle (a merge, set_index, "
                "sort_values or the like), and a shuffle leaves rows in any order, so they cannot "
                "be paired. Call persist() on the data frame, and take both from the result."
            )


def _collection(plan: Any) -> Any:
    return require("dask.dataframe.dask_expr", "dask").new_collection(plan)


def _bundle(plans: list[Any]) -> Any:
    first, *others = map(_collection, plans)
    return first.map_partitions(
        _as_tuple,
        *others,
        meta=(None, object),
        enforce_metadata=False,
        transform_divisions=False,
        align_dataframes=False,
    )


def _as_tuple(*parts: Any) -> tuple[Any, ...]:
    return parts


def _is_rowwise(step: Any) -> bool:
    """Whether each of a step's partitions comes from the same partition of its inputs."""
    return any(kind.__name__ in ("Blockwise", "IO") for kind in type(step).__mro__)


def _is_table(step: Any) -> bool:
    return step.ndim > 0 and hasattr(step._meta, "iloc")


def _moves_rows(step: Any) -> bool:
    return not _is_rowwise(step) and _is_table(step)


def _row_inputs(step: Any) -> Iterator[Any]:
    """The inputs whose rows a step takes. A mean or a small table to look up is not one."""
    for source in step.dependencies():
        if source.ndim and not (_is_rowwise(step) and source.npartitions == 1 < step.npartitions):
            yield source


def _reach(plans: list[Any], stops: Any = ()) -> dict[str, Any]:
    """The steps that the plans' rows pass through, back as far as those named in `stops`."""
    found, waiting = {}, list(plans)
    while waiting:
        if (step := waiting.pop())._name not in found:
            found[step._name] = step
            if step._name not in stops:
                waiting += _row_inputs(step)
    return found


def _shuffles(plan: Any) -> set[str]:
    steps = _reach([plan])
    return {name for name, step in steps.items() if type(step).__name__ in _UNORDERED_STEPS}


def _shared_steps(plans: list[Any]) -> dict[str, Any]:
    """The steps at which the plans part."""
    uses = Counter(name for plan in plans for name in _reach([plan]))
    shared = {name for name, count in uses.items() if count > 1}
    steps = _reach(plans, shared)
    return {name: step for name, step in steps.items() if name in shared and _is_table(step)}


def _pin(plans: list[Any], step: Any) -> list[Any]:
    """The plans with a pin after `step`. If they only select from it, it makes no other columns."""
    frame = _collection(step)
    users = [
        user
        for plan in plans
        for user in plan.walk()
        if any(source._name == step._name for source in user.dependencies())
    ]
    is_result = any(plan._name == step._name for plan in plans)
    if step.ndim == 2 and not is_result and {type(u).__name__ for u in users} == {"Projection"}:
        used = {name for user in users for name in user.columns}
        frame = frame[[name for name in frame.columns if name in used]]
    pinned = frame.map_partitions(_unchanged, meta=frame._meta, enforce_metadata=False)
    return [plan.substitute(step, pinned.expr) for plan in plans]


def _unchanged(partition: Any) -> Any:
    return partition
