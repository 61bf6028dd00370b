"""Print each floor of the package's dependencies as an exact pin, for `make test-lowest`."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path(__file__).parents[1].joinpath("pyproject.toml").read_text("utf-8"))
for entry in project["project"]["dependencies"] + project["project"]["optional-dependencies"]["s3"]:
    if floor := re.match(r"([\w-]+)(?:\[.*?\])?>=([\d.]+)", entry):
        print(f"{floor[1]}=={floor[2]}")
# Later ones warn of how the oldest matplotlib calls them, and the figures' tests allow no warning.
print("pyparsing<3.3")
