"""What a run adds once its design is solved: the baseline, searches and refined frontiers.

Each is a record among the cube's attributes, kept until the study changes under it.
"""

from __future__ import annotations

import json
import logging
from typing import Any

import numpy as np

from sweep.analysis.common.baseline import baseline_of, stand_ins
from sweep.analysis.common.derived import with_derived
from sweep.analysis.common.parameter_space import SAMPLE, Space
from sweep.cube.attributes import to_json
from sweep.cube.metadata import update_attributes
from sweep.cube.reading import open_own
from sweep.cube.records import current_record, record_key
from sweep.cube.store import Store
from sweep.errors import InputError
from sweep.flags import Status
from sweep.workflow.further_solves import FurtherSolves

CHEAP_SECONDS = 20.0
CHEAP_SHARE = 0.2
"""Unless a study asks, a search runs if it takes those seconds, or this share of the study's."""

log = logging.getLogger("sweep")


class Findings:
    """The caller holds the cube's lock. With `renew`, no stored record is trusted."""

    def __init__(self, further: FurtherSolves, store: Store, *, renew: bool) -> None:
        self._further, self._store, self._renew = further, store, renew
        self._study, self._space = further.plan.study, Space.open(open_own(store))

    def add(self) -> None:
        study = self._study
        if study.derived:
            try:
                with_derived(self._space, strict=True)
            except InputError as error:
                log.warning("%s", error)
        if study.sample:
            self._add_baseline()
        if study.sample and study.claims:
            self._add_search()
        if any(frontier.refine for frontier in study.frontiers.values()):
            self._add_refined()

    def _is_current(self, kind: str) -> bool:
        return not self._renew and current_record(self._space.info, kind) is not None

    def _keep(self, kind: str, record: dict[str, Any]) -> None:
        text = to_json({"key": record_key(self._space.info, kind), **record})
        update_attributes(self._store, {kind: text})
        self._space.info.records[kind] = json.loads(text)

    def _add_baseline(self) -> None:
        from sweep.workflow.search.baseline_point import solve_baseline

        space = self._space
        is_current = self._is_current("baseline")
        if not is_current or space.info.records["baseline"]["stand_ins"] != stand_ins(space):
            self._keep("baseline", solve_baseline(self._further, space))
        if messages := list(filter(None, self._space.info.records["baseline"]["messages"])):
            where = " in some of the grid's cells" if self._space.grid_dims else ""
            log.warning("The baseline has no solution%s. %s", where, messages[0])

    def _add_search(self) -> None:
        from sweep.workflow.search.breakdown import Search

        space, asked = self._space, self._study.search
        if asked is False and "search" in space.info.records:
            update_attributes(self._store, {"search": None})
        if asked is False or self._is_current("search"):
            return
        home = baseline_of(space)
        try:
            if home is None or any(home[name].dims for name in space.sampled):
                raise InputError("A sampled parameter's default differs between the grid's cells.")
            if space.info.records.get("audit", {}).get("random") and not asked:
                raise InputError("The model is random.")
            search, before = Search(self._further, space), self._further.solves
            if not search.claims or not (asked or self._is_cheap(search.expected_solves)):
                return
            log.info("Searching for the values that overturn each claim.")
            claims = search.run()
        except InputError as error:
            log.warning("The claims have no breakdown values. %s", error)
            return
        self._keep("search", {"claims": claims, "solves": self._further.solves - before})

    def _is_cheap(self, solves: int) -> bool:
        space = self._space
        seconds = space.cube["solve_seconds"].isel({SAMPLE: slice(0, 4096)}).values
        ordered = np.sort(seconds[np.isfinite(seconds)])
        usual = ordered[: max(1, int(0.98 * len(ordered)))]  # the slowest may have been compiling
        expected = solves * float(usual.mean()) if usual.size else 0.0
        spent = sum(run["seconds"] for run in space.info.runs)
        if expected <= max(CHEAP_SECONDS, CHEAP_SHARE * spent):
            return True
        log.info(
            "The claims' breakdown values would take about %s more solves (%.0f min). "
            "`search: true` in the study finds them.",
            f"{solves:,}",
            max(expected / 60, 1),
        )
        return False

    def _add_refined(self) -> None:
        from sweep.workflow.search.refining import refine

        space, traced = self._space, {}
        if self._is_current("refined") or not (space.status == Status.OK).any():
            return
        for name in (name for name, stated in self._study.frontiers.items() if stated.refine):
            log.info("Tracing the frontier %s.", name)
            try:
                traced[name] = refine(self._further, space, name)
            except InputError as error:
                log.warning("The frontier %s is not refined: %s.", name, str(error).rstrip("."))
        self._keep("refined", {"frontiers": traced, "sizes": dict(space.cube.sizes)})
