"""Print constraints that hold each dependency at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
requirements = list(project["dependencies"])
for name in extras.keys() - {"all", "test", "bench"}:
    requirements += extras[name]
# slsfast reads the frames of Polars, though it does not depend on it.
requirements += [each for each in extras["test"] if each.startswith("polars")]
for requirement in sorted(set(requirements)):
    found = re.fullmatch(r"([\w.-]+)(\[.*\])?>=([\d.]+)", requirement)
    if found is None:
        raise SystemExit(f"The requirement {requirement!r} must have the form name>=version.")
    print(f"{found[1]}=={found[3]}")
