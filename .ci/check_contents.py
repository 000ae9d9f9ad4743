"""Check that an sdist and a repaired wheel hold what they need and no more. Run in the checkout."""

import sys
import tarfile
import zipfile
from fnmatch import fnmatch
from pathlib import Path

MAX_WHEEL_BYTES = 10_000_000


def files(*patterns: str) -> list[str]:
    found = (path for pattern in patterns for path in Path().glob(pattern))
    return [path.as_posix() for path in found if path.is_file()]


def compare(archive: Path, names: list[str], patterns: list[str]) -> list[str]:
    """Each pattern must match a name, and each name a pattern."""
    missing = [p for p in patterns if not any(fnmatch(name, p) for name in names)]
    extra = [name for name in names if not any(fnmatch(name, p) for p in patterns)]
    print(f"{archive.name}: {len(names)} files, {archive.stat().st_size / 1e6:.2f} MB")
    return [f"{archive.name} lacks {pattern}" for pattern in missing] + [
        f"{archive.name} should not hold {name}" for name in extra
    ]


def main(sdist: Path, wheel: Path) -> list[str]:
    package = [*files("python/**/*.py", "python/**/*.pyi"), "python/slsfast/py.typed"]
    licences = ["LICENSE", *files("third_party/eigen/COPYING.*")]
    core = files("cpp/bindings/*", "cpp/cmake/*", "cpp/include/**/*", "cpp/src/**/*")
    project = ["CMakeLists.txt", "PKG-INFO", "README.md", "pyproject.toml"]
    with tarfile.open(sdist) as tar:
        names = [member.name.partition("/")[2] for member in tar if member.isfile()]
    needed = package + licences + core + project + files("third_party/eigen/Eigen/**/*")
    faults = compare(sdist, names, needed)

    with zipfile.ZipFile(wheel) as zipped:
        names = [member.filename for member in zipped.infolist() if not member.is_dir()]
    needed = [name.removeprefix("python/") for name in package]
    needed += [f"*.dist-info/licenses/{name}" for name in licences]
    needed += ["slsfast/_core.*.so", "slsfast.libs/libgomp*", "*.dist-info/*"]
    faults += compare(wheel, names, needed)
    if wheel.stat().st_size >= MAX_WHEEL_BYTES:
        faults.append(f"{wheel.name} is not under {MAX_WHEEL_BYTES / 1e6:g} MB")
    return faults


if __name__ == "__main__":
    sys.exit("\n".join(main(*map(Path, sys.argv[1:]))) or None)
