"""A Dask collection as a source. Workers read their own partitions and return only sums."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import dask
import dask.threaded
import numpy as np
from dask.base import get_scheduler
from dask.callbacks import Callback
from dask.core import flatten
from dask.task_spec import DataNode, Task, TaskRef

from .. import _core
from .._inputs.batch import Batch
from .._inputs.reader import Reader
from .alignment import align, is_frame, known_rows
from .fingerprint import Fingerprint, check_unchanged, fingerprint, order_free_fingerprint
from .pairing import bundle_frames, check_graphs
from .source import Place, Report, Source, Total, Work, naming

_FAN_IN = 8
# Newer versions of Dask have a pool that passes the caller's context variables to each task.
_Pool = getattr(dask.threaded, "ContextAwareThreadPoolExecutor", ThreadPoolExecutor)


class _Tally(NamedTuple):
    """The sum over consecutive partitions, the name of the first that has rows, and each's mark."""

    total: Any
    name: str
    seen: list[Fingerprint]


class Partitions(Source):
    def __init__(
        self, X: Any, vectors: dict[str, Any], reader: Reader, n_threads: int | None
    ) -> None:
        super().__init__(reader)
        parts = align(X, vectors)
        self._names = tuple(parts)
        if all(map(is_frame, parts.values())):
            bundle, shuffled = bundle_frames(parts)
            collections = [bundle]
        else:
            shuffled, collections = check_graphs(parts), list(parts.values())
        self._graph, self._inputs = _partition_graph(collections)
        self._mark = order_free_fingerprint if shuffled else _spot_fingerprint
        self.rows = known_rows(X)
        self._lengths = None if self.rows is None else X.chunks[0]
        self._seen: list[Fingerprint] = []
        self._get = get_scheduler(collections=[X])
        self._client = getattr(self._get, "__self__", None)
        self.resident = self._get in (dask.get, dask.threaded.get) and all(
            isinstance(self._graph[keys[0]], (np.ndarray, DataNode)) for keys in self._inputs
        )
        self._settings: dict[str, Any] = {}
        # Dask runs one task on each of its threads, so a task gets more only if some would idle.
        if self._get is dask.threaded.get:
            threads = n_threads or dask.config.get("num_workers", None) or _core.config().n_threads
            # The threads of Dask's own pool are gone in a forked child, which would wait for them.
            pool = dask.config.get("pool", None)
            self._settings["pool"] = pool or _Pool(threads)
            self._threads = max(threads // len(self._inputs), 1)
        else:
            self._threads = n_threads or (0 if self._get is dask.get else 1)

    def _add_up(self, work: Work[Total], report: Report | None) -> tuple[Total | None, int]:
        name = f"slsfast-pass-{uuid.uuid4().hex}"
        tasks = [self._visit(name, number, work) for number in range(len(self._inputs))]
        leaves = level = [task.key for task in tasks]
        while len(level) > 1:
            groups = [level[start : start + _FAN_IN] for start in range(0, len(level), _FAN_IN)]
            level = [(f"sum-{name}", len(tasks) + index) for index in range(len(groups))]
            for key, group in zip(level, groups, strict=True):
                tasks.append(Task(key, _combine, *map(TaskRef, group)))
        graph = self._graph | {task.key: task for task in tasks}
        if report is None:
            tally = self._get(graph, level[0], **self._settings)
        elif self._client is None:
            tally = self._watch_locally(graph, level[0], set(leaves), report)
        else:
            tally = self._watch_cluster(graph, level[0], leaves, report)
        self._seen = tally.seen
        return tally.total, _count_rows(tally)

    def _first(self, work: Work[Total]) -> Total | None:
        name = f"slsfast-first-{uuid.uuid4().hex}"
        for number in range(len(self._inputs)):
            task = self._visit(name, number, work)
            graph, _ = dask.optimization.cull(self._graph | {task.key: task}, [task.key])
            total: Total | None = self._get(graph, task.key, **self._settings).total
            if total is not None:
                return total
        return None

    def _visit(self, name: str, number: int, work: Work[Total]) -> Any:
        if self._lengths is None or self.rows is None:
            place = Place(number, self._threads, batches=len(self._inputs))
        else:
            place = Place(number, self._threads, self.rows - self._lengths[number])
        expected = self._seen[number] if self._seen else None
        visit = partial(_visit, work, self.reader, self._names, place, self._mark, expected)
        return Task((name, number), visit, *map(TaskRef, self._inputs[number]))

    def _watch_locally(self, graph: Any, root: Any, leaves: set[Any], report: Report) -> Any:
        rows = 0

        def count(key: Any, result: Any, *_: Any) -> None:
            nonlocal rows
            if key in leaves:
                rows += _count_rows(result)
                report(rows)

        with Callback(posttask=count):
            return self._get(graph, root, **self._settings)

    def _watch_cluster(self, graph: Any, root: Any, leaves: list[Any], report: Report) -> Any:
        from distributed import as_completed

        counts = [Task((f"rows-{key[0]}", key[1]), _count_rows, TaskRef(key)) for key in leaves]
        graph |= {task.key: task for task in counts}
        total, *futures = self._get(graph, [root, *(task.key for task in counts)], sync=False)
        try:
            rows = 0
            for _, count in as_completed(futures, with_results=True):
                rows += count
                report(rows)
            return total.result()
        finally:
            for future in (total, *futures):
                future.release()


def _partition_graph(collections: list[Any]) -> tuple[dict[Any, Any], list[tuple[Any, ...]]]:
    """One optimised graph for all passes, and the keys of each partition's parts."""
    if not any(map(is_frame, collections)):
        collections = list(dask.optimize(*collections))
    graph: dict[Any, Any] = {}
    keys = []
    for collection in collections:
        if is_frame(collection):
            pieces = collection.to_delayed(optimize_graph=False)
            graph.update(pieces[0].dask)
            keys.append([piece.key for piece in pieces])
        else:
            graph.update(collection.__dask_graph__())
            keys.append(list(flatten(collection.__dask_keys__())))
    return graph, list(zip(*keys, strict=True))


def _spot_fingerprint(batch: Batch | None) -> Fingerprint:
    """Dask requires tasks to repeat themselves, so spot checks do, and save a read of memory."""
    return fingerprint(batch, thorough=False)


def _visit(
    work: Work[Total],
    reader: Reader,
    names: tuple[str, ...],
    place: Place,
    mark: Callable[[Batch | None], Fingerprint],
    expected: Fingerprint | None,
    *parts: Any,
) -> _Tally:
    name = f"partition {place.number}"
    with naming(name):
        batch = reader(
            dict(zip(names, parts[0] if type(parts[0]) is tuple else parts, strict=True))
        )
        found = mark(batch)
        if expected is not None:
            check_unchanged(found, expected)
        return _Tally(None if batch is None else work(batch, place), name, [found])


def _combine(*tallies: _Tally) -> _Tally:
    first, *others = [tally for tally in tallies if tally.total is not None] or tallies[:1]
    total = first.total
    for tally in others:
        with naming(tally.name):
            total = total + tally.total
    return _Tally(total, first.name, [found for tally in tallies for found in tally.seen])


def _count_rows(tally: _Tally) -> int:
    return sum(found.rows for found in tally.seen)
