"""The default study of a Dynare file. It is made as text, so that a user can go on from it."""

from __future__ import annotations

import hashlib
import json
import logging
import os
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sweep.dynare import DynareModel
from sweep.dynare.ranges import SHARE, Ranges, Trial, baseline_verdict, screen, try_draws
from sweep.errors import ModelError, PointFailure
from sweep.files import without_scheme
from sweep.model import Output
from sweep.model.loading import load_model
from sweep.study.cube_names import RESERVED
from sweep.study.distributions import quantile
from sweep.study.distributions import resolve as resolve_distribution
from sweep.study.document import from_yaml
from sweep.study.resolving import resolve
from sweep.study.spec import Study

MOST_PARAMETERS = 40
MOST_OUTPUTS = 400
MOST_NUMBERS = 12_000
"""A point with more outputs or numbers keeps only those of the featured variables."""
_FEWEST_DRAWS, _FEW_DRAWS, _MOST_DRAWS = 32, 128, 2048
_SECONDS, _MOST_SECONDS = 15, 45
"""Of CPU: what the sample aims at, and what makes it fewer than `_FEW_DRAWS`."""
_TRIAL_DRAWS = 16
_CHECKSUM = "# A run replaces this file only while it is unedited. Checksum: "

log = logging.getLogger("sweep")


def default_study(file: Path) -> Study:
    """The file's priors, or else ranges around its calibration."""
    folder = file.absolute().parent
    loaded = load_model(file.name, folder)
    assert isinstance(loaded.model, DynareModel)
    try:
        loaded.model.adapt({})
    except ModelError as error:
        raise ModelError(f"{error} `sweep init --like {file}` writes such a study.") from None
    body = _body(loaded.model)
    document = from_yaml(f"model: {_text(file.name)}\n{body}", f"The default study of {file.name}")
    return replace(resolve(document, folder, file.stem, file.name, loaded), written=body)


def default_text(file: Path, folder: Path) -> str:
    """The default study, as a file in `folder` would state it."""
    return _complete(_body(DynareModel(file)), file, folder)


def resized(study: Study, n: int) -> Study:
    """A default study with the `n` that an earlier run, perhaps on a quicker machine, chose."""
    if not study.sample or not _FEWEST_DRAWS <= n <= _MOST_DRAWS or n.bit_count() != 1:
        return study
    written = study.written.replace(f"\n  n: {study.sample.n}\n", f"\n  n: {n}\n")
    return replace(study, sample=replace(study.sample, n=n), written=written)


def save_beside(study: Study, cube: str | os.PathLike[str]) -> Path | None:
    """Write a default study beside its cube, or here if that is remote. An edited one is kept."""
    name = without_scheme(os.fspath(cube)).rstrip("/")
    local = Path(name.rpartition("/")[2] if "://" in name else name).expanduser()
    path = local.with_name(f"{local.name.removesuffix('.zarr')}.yaml")
    text = _complete(study.written, study.folder / study.model.reference, path.parent)
    try:
        old = path.read_text(encoding="utf-8", errors="replace") if path.exists() else None
        if old is not None and old != _signed(old.rpartition(_CHECKSUM)[0]):
            log.warning(
                "%s is your own, so it is left as it is. This is the default study of %s; "
                "`sweep run %s` runs yours.",
                *(path, study.source, path),
            )
            return None
        if old != _signed(text):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(_signed(text), encoding="utf-8")
    except OSError as error:
        log.warning("The default study cannot be saved as %s: %s.", path, error.strerror)
        return None
    log.info("The default study is in %s, for you to edit.", path)
    return path


def _signed(text: str) -> str:
    return f"{text}{_CHECKSUM}{hashlib.sha256(text.encode()).hexdigest()[:8]}\n"


def _complete(body: str, file: Path, folder: Path) -> str:
    try:
        reference = Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve()))
    except ValueError:  # on another drive
        reference = file.resolve()
    return f"model: {_text(reference.as_posix())}\n{body}"


def _text(words: str) -> str:
    """As YAML. A name such as `on` or `e1` must not be read as anything else."""
    plain = words.replace(".", "").replace("/", "").replace("_", "").isalnum() and words.isascii()
    is_text = plain and from_yaml(f"- {words}").data == [words]
    return words if is_text else json.dumps(words, ensure_ascii=False)


def _comment(words: str, indent: int = 0) -> list[str]:
    start = " " * indent + "# "
    return textwrap.wrap(words, 100, initial_indent=start, subsequent_indent=start)


def _body(model: DynareModel) -> str:
    """All of the study but its `model`."""
    lines = [f"title: {_text(f'Robustness of {model.title}')}"]
    fixed = {name: 2 for name, n in model.counts.items() if name.startswith("order") and n > 2}
    if fixed:
        lines += _comment("The file asks for a higher order than macrosweep has.")
        lines += [f"fixed: {{{next(iter(fixed))}: 2}}"]
    model.adapt({name: [value] for name, value in fixed.items()})
    kept = _kept(model, fixed)
    model.wanted = frozenset(output.name for output in kept)
    caveat = ""
    if model.kind == "foresight" and (verdict := baseline_verdict(model)):
        caveat = (
            f"The model is {verdict} near its terminal values. As in Dynare, it is simulated "
            "anyway, so the paths may depend on the horizon and on those values."
        )
        log.warning("%s", caveat)
        lines += ["solver: {determinacy: false}"]
        model.study_determinacy = False
    if model.is_bayesian:
        lines += ["description: The parameters are drawn from the file's priors."]
        lines += _description(caveat)
        lines += [*_sample(model, _trial(model, fixed, model.priors)), *_priors(model)]
    else:
        lines += _around_calibration(model, fixed, caveat)
    model.wanted = model.study_determinacy = None
    if len(kept) < len(model.outputs):
        lines += _comment(f"Without `outputs`, the cube would keep all {len(model.outputs):,}.")
        names = ", ".join(_text(output.name) for output in kept)
        lines += textwrap.wrap(f"outputs: [{names}]", 100, subsequent_indent="  ")
    if shown := [output.name for output in kept if output.headline and not output.dims]:
        lines += ["# claims:", f"#   calm: {{holds: {shown[0]} < 1, text: In your own words.}}"]
    return "\n".join(lines) + "\n"


def _kept(model: DynareModel, fixed: Mapping[str, int]) -> list[Output]:
    point = model.point(fixed)
    lengths = {dimension.name: len(dimension.labels(point)) for dimension in model.dimensions}

    def fits(outputs: list[Output]) -> bool:
        numbers = sum(lengths[output.dims[0]] if output.dims else 1 for output in outputs)
        return len(outputs) <= MOST_OUTPUTS and numbers <= MOST_NUMBERS

    kept, shocks = list(model.outputs), list(model.active_shocks)
    if not fits(kept):
        kept = model.outputs_of(model.featured, shocks)
    while not fits(kept) and len(shocks) > 1:
        del shocks[-max(len(shocks) // 8, 1) :]
        kept = model.outputs_of(model.featured, shocks)
    return kept


def _trial(model: DynareModel, fixed: Mapping[str, int], laws: Mapping[str, Any]) -> Trial:
    """At draws that are the same in every run."""
    random, columns = np.random.default_rng(0), {}
    for name, law in laws.items():
        kind, arguments, _ = resolve_distribution(*next(iter(law.items())))
        strata = (random.permutation(_TRIAL_DRAWS) + 0.5) / _TRIAL_DRAWS
        columns[name] = quantile(kind, arguments, strata)
    return try_draws(model, fixed, columns)


def _sample(model: DynareModel, trial: Trial) -> list[str]:
    """The model's size decides `n`, so that it is the same everywhere, unless that takes long."""
    size = model.size / 100
    if model.kind == "foresight":
        seconds = max(model.counts.values()) / 100 * (0.015 * size + 0.01 * size**2)
    else:
        seconds = 0.004 * size + 0.004 * size**3
    draws = _MOST_DRAWS
    while draws > _FEW_DRAWS and draws * max(seconds, trial.seconds / 2) > _SECONDS:
        draws //= 2
    while draws > _FEWEST_DRAWS and draws * trial.seconds > _MOST_SECONDS:
        draws //= 2
    if draws < _FEW_DRAWS:
        log.warning(
            "A point takes about %.1f s, so the default study is only a first look, with %d draws. "
            "Raise `n` in the saved study for results to rely on.",
            *(trial.seconds, draws),
        )
    return ["sample:", "  method: qmc", f"  n: {draws}"]


def _priors(model: DynareModel) -> Iterator[str]:
    yield "  parameters: priors"
    yield from _comment("Those of estimated_params. To change one, write them out:", 2)
    yield "  # parameters:"
    for name, prior in model.priors.items():
        yield f"  #   {_text(name)}: {_flow(prior)}"


def _flow(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_flow, value))}]"
    return f"{value:.12g}"


def _uniform(ranges: Ranges) -> dict[str, Any]:
    return {name: {"uniform": list(ends)} for name, ends in ranges.items()}


def _description(*sentences: str) -> list[str]:
    words = " ".join(filter(None, sentences))
    return textwrap.wrap(words and f"description: {_text(words)}", 100, subsequent_indent="  ")


def _around_calibration(model: DynareModel, fixed: Mapping[str, int], caveat: str) -> Iterator[str]:
    taken = {*RESERVED, *(dimension.name for dimension in model.dimensions)}
    wide = {name: ends for name, ends in model.ranges().items() if name not in taken}
    share, narrow = SHARE, model.ranges(SHARE / 4)
    try:
        found = screen(model, fixed, wide, narrow)
    except PointFailure as failure:
        raise ModelError(f"{model.path.name} cannot be solved as it stands. {failure}") from None
    ranked = sorted(found.ranges, key=lambda name: -found.effects.get(name, 0))
    minor = set(ranked[MOST_PARAMETERS:])
    if found.ranges:
        sampled = {name: ends for name, ends in found.ranges.items() if name not in minor}
        trial = _trial(model, fixed, _uniform(sampled))
        if trial.solved < 0.5 and found.effects:
            share, found.narrowed = SHARE / 4, []
            found.ranges = {name: narrow[name] for name in found.ranges}
            trial = _trial(model, fixed, _uniform({name: narrow[name] for name in sampled}))
        stated = (
            f"Each parameter is uniform within {share:.0%} of its calibrated value or, near 1, "
            "of its distance from 1, so that no range crosses 0 or 1."
        )
        if share < SHARE:
            stated += f" At {SHARE:.0%}, most draws of a trial had no unique solution."
        if found.narrowed:
            stated += (
                f" The range is a quarter as wide for {', '.join(found.narrowed)}, since the "
                "model could not be solved at an end of the full one."
            )
        if minor:
            stated += (
                f" Of {len(ranked)} parameters, the {MOST_PARAMETERS} that move the outputs most "
                "on their own are sampled."
            )
        if found.untried:
            stated += (
                f" The model is slow to solve, so {len(found.untried)} further parameters were "
                "not tried, and stay fixed."
            )
        yield from _description(stated, caveat)
        yield from [*_sample(model, trial), "  parameters:"]
    else:
        yield from _description(
            "No parameter has a natural range, so this is the baseline alone.", caveat
        )
    for name in sorted(found.ranges, key=minor.__contains__):
        entry = f"{_text(name)}: {_flow({'uniform': found.ranges[name]})}"
        yield f"    {'# ' * (name in minor)}{entry}  # {model.defaults[name]:.6g}"
    for name in found.untried:
        yield f"    # {_text(name)}: {_flow({'uniform': wide[name]})}  # not tried"
    tried = {*found.ranges, *found.failing, *found.idle, *found.untried}
    held = {
        "move none of the outputs": found.idle,
        "are 0, 1 or a switch": [name for name in model.free if name not in tried],
    }
    for reason, names in held.items():
        if names:
            yield from _comment(f"These stay fixed, because they {reason}: {', '.join(names)}.")
    for name, cause in found.failing.items():
        yield from _comment(f"{name} stays fixed, because the model fails when it moves. {cause}")
