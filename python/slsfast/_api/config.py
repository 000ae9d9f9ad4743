"""What this installation is."""

from __future__ import annotations

from .. import _core

_PACKAGES = (
    *("numpy", "scipy", "narwhals", "pandas", "polars", "pyarrow"),
    *("dask", "formulaic", "scikit-learn", "matplotlib", "tqdm"),
)


def show_config() -> None:
    """Print the instruction set, the threads and the versions in use."""
    import platform
    from importlib import metadata

    config = _core.config()
    lines = {
        "slsfast": config.version,
        "kernels": f"{config.isa} (this CPU runs {', '.join(config.supported_isas)})",
        "threads": f"{config.n_threads} ({'with' if config.openmp else 'built without'} OpenMP)",
        "compiler": config.compiler,
        "Eigen": config.eigen,
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
    }
    for package in _PACKAGES:
        try:
            lines[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            lines[package] = "not installed"
    print("\n".join(f"{name:<14}{value}" for name, value in lines.items()))
