"""A study made ready to run."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from sweep.cube.layout import Layout
from sweep.design import Design, build_design
from sweep.model.fingerprint import DATA, code_fingerprint, data_fingerprint
from sweep.study import Study
from sweep.worker.composition import compose
from sweep.worker.job import Job
from sweep.worker.outputs import declared_layout


@dataclass(frozen=True, kw_only=True)
class Plan:
    study: Study
    design: Design
    job: Job
    layout: Layout | None
    """None until a model that declares no outputs has shown them."""
    fingerprint: dict[str, str]

    @classmethod
    def of(cls, study: Study, *, cold: bool = False) -> Plan:
        design, job = build_design(study), Job.of(study, cold=cold)
        compose(job, study.model)  # raises what `optimize` and `calibrate` have against the study
        data = data_fingerprint(study.model, job.folder, study.files)
        return cls(
            study=study,
            design=design,
            job=job,
            layout=declared_layout(job, study.model.model, _longest(study, design)),
            fingerprint=code_fingerprint(study.model) | data,
        )

    def data_files(self, fingerprint: dict[str, str]) -> list[Path]:
        keys = [key.removeprefix(DATA) for key in fingerprint if key.startswith(DATA)]
        return [self.job.folder / key for key in keys]


def _longest(study: Study, design: Design) -> dict[str, int]:
    """The largest value that each parameter behind a dimension's length takes."""
    model = study.model.model
    longest = {}
    for name in {d.length for d in model.dimensions if isinstance(d.length, str)}:
        values = design.values(name)
        cases = [axis.cases.values() for axis in study.grid if axis.cases]
        always = any(all(name in case for case in axis) for axis in cases)
        if not (name in study.fixed or name in design.coords or always):
            settings = [{s: choice} for s in model.presets for choice in design.values(s)]
            if not any(s in study.fixed or s in design.coords for s in model.presets):
                settings.append({})
            values += [model.point(setting)[name] for setting in settings]
        longest[name] = int(max(values))
    return longest
