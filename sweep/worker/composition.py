"""The model that a worker solves: the user's, inside what the study wraps around it."""

from __future__ import annotations

from sweep.model import Model
from sweep.model.loading import LoadedModel
from sweep.worker.job import Job


def compose(job: Job, loaded: LoadedModel) -> Model:
    """The model inside the study's `calibrate`, inside its `optimize`."""
    model = own = loaded.model
    read = set(job.calibrate.targets if job.calibrate else ())
    read |= {job.optimize.output} if job.optimize else set()
    formulas = dict(job.calibrate.formulas if job.calibrate else {})
    formulas |= job.optimize.formulas if job.optimize else {}
    if job.listed is not None:
        own.adapt(job.listed)
    own.declare([*(job.outputs or ()), *sorted(read - set(formulas))])
    if formulas:
        from sweep.worker.formulas import WithFormulas

        model = WithFormulas(own, formulas)
        read = (read | model.reads) - set(formulas)
    own.wanted = None if job.outputs is None else frozenset(job.outputs) | read
    own.study_determinacy = job.determinacy
    if job.calibrate:
        from sweep.worker.calibrate import Calibrated

        model = Calibrated(model, job.calibrate)
    if job.optimize:
        from sweep.worker.optimize import Optimized

        model = Optimized(model, job.optimize)
    return model
