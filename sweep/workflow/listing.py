"""`sweep.models` and `sweep.studies`: what is installed."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Any

import yaml

from sweep.cube.attributes import describe_model
from sweep.errors import ModelError
from sweep.model.loading import load_model, registered
from sweep.study import shipped_studies


def models(name: Any = None) -> Any:
    """Each registered model's name, title and paper; or all that the named model declares."""
    if name is not None:
        loaded = load_model(name, Path.cwd())
        outputs = {output.name: dataclasses.asdict(output) for output in loaded.model.outputs}
        described = describe_model(loaded.name, loaded.model)
        return {**described, "outputs": outputs, "priors": dict(loaded.model.priors)}
    listed = []
    for key in sorted(registered()):
        try:
            model = load_model(key, Path.cwd()).model
            listed.append({"name": key, "title": model.title, "reference": model.reference})
        except ModelError as error:  # one broken plug-in must not hide the others
            reason = str(error).splitlines()[-1]
            listed.append({"name": key, "title": f"Cannot be loaded: {reason}", "reference": ""})
    return listed


def studies() -> list[dict[str, str]]:
    """Each shipped study's name, model, title and file."""
    listed = []
    for name, path in shipped_studies().items():
        content = yaml.safe_load(path.read_text(encoding="utf-8"))
        title = content.get("title", "")
        listed.append({"name": name, "model": content["model"], "title": title, "path": str(path)})
    return listed
