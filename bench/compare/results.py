"""Every contestant's run of every workload, kept in a file so that a race can be resumed."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .race import CUT_OFF, DONE, Run
from .workloads import WORKLOADS


@dataclass
class Standing:
    """One workload's runs, by contestant."""

    name: str
    size: str
    runs: dict[str, Run] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return WORKLOADS[self.name].title

    @property
    def rival(self) -> str | None:
        """The fastest peer that converged; failing that, the one cut off soonest."""
        for status in (DONE, CUT_OFF):
            peers = [
                n
                for n in WORKLOADS[self.name].peers
                if n in self.runs and self.runs[n].status == status
            ]
            if peers:
                return min(peers, key=lambda name: self.runs[name].seconds)
        return None

    @property
    def speedup(self) -> float | None:
        ours = self.runs.get("slsfast")
        if not (self.rival and ours and ours.status == DONE):
            return None
        return self.runs[self.rival].seconds / ours.seconds


class Results:
    def __init__(self, file: Path) -> None:
        self._file = file
        saved = json.loads(file.read_text()) if file.exists() else {"machine": {}, "workloads": {}}
        self.machine: dict[str, Any] = saved["machine"]
        self.standings = {
            name: Standing(name, each["size"], {k: Run(**run) for k, run in each["runs"].items()})
            for name, each in saved["workloads"].items()
        }

    def save(self) -> None:
        draft = self._file.with_suffix(".draft")
        draft.write_text(
            json.dumps(
                {"machine": self.machine, "workloads": self.standings}, default=vars, indent=1
            )
        )
        draft.replace(self._file)

    def reported(self) -> Iterator[Standing]:
        """In the order of the workloads; of a design's seeds, the one with the smallest lead."""
        standings = [self.standings[name] for name in WORKLOADS if name in self.standings]
        standings = [each for each in standings if "slsfast" in each.runs]
        for title in dict.fromkeys(each.title for each in standings):
            yield min(
                (each for each in standings if each.title == title),
                key=lambda each: each.speedup or 0,
            )
