"""Prints pip constraints that pin each dependency, and each extra for users, to the least version that it allows."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [
    each for name, extra in project["optional-dependencies"].items() if name not in ("dev", "test") for each in extra
]
for requirement in [*project["dependencies"], *extras]:
    if not requirement.startswith(project["name"]):  # an extra that takes in others
        print(requirement.replace(">=", "=="))
