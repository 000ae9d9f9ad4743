"""The real problems, read from a folder of Parquet files. An absent file is FileNotFoundError."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .problem import FormulaProblem, Problem

DEFAULT_FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data"


def covertype_poisson(folder: Path) -> Problem:
    frame = _read(folder, "covtype").drop(columns=["Wilderness_Area1", "Soil_Type40"])
    return _as_dense(frame, frame.pop("Cover_Type"), "poisson")


def covertype_logistic(folder: Path) -> Problem:
    problem = covertype_poisson(folder)
    return replace(problem, y=(problem.y == 2).astype(np.float64), family="logistic")


def covertype_multinomial(folder: Path) -> Problem:
    """All 54 columns, standardised, with a ridge penalty of 1/n."""
    frame = _read(folder, "covtype")
    classes = frame.pop("Cover_Type").to_numpy(np.int64) - 1
    return Problem(stats.zscore(_dummies(frame)), classes, "multinomial", ridge=1 / len(frame))


def higgs(folder: Path) -> Problem:
    frame = _read(folder, "higgs_sample").drop(columns="source")
    return _as_dense(frame, frame.pop("label"), "logistic")


def adult(folder: Path) -> Problem:
    frame = _read(folder, "adult").drop(columns=["split", "education", "native_country"])
    for name in ("workclass", "occupation"):
        frame[name] = frame[name].cat.add_categories("unknown").fillna("unknown")
    return _as_dense(frame, frame.pop("income") == ">50K", "logistic")


def claim_frequency_frame(folder: Path) -> Problem:
    frame = _read(folder, "freMTPL2freq").drop(columns="IDpol")
    claims, exposure = (frame.pop(name).to_numpy(np.float64) for name in ("ClaimNb", "Exposure"))
    return Problem(frame, claims, "poisson", np.log(exposure), raw=True)


def claim_frequency(folder: Path) -> Problem:
    problem = claim_frequency_frame(folder)
    return replace(problem, X=_dummies(problem.X))


def claim_severity(folder: Path) -> Problem:
    frame = _read(folder, "freMTPL2sev").merge(_read(folder, "freMTPL2freq"), on="IDpol")
    frame = frame.drop(columns=["IDpol", "ClaimNb", "Exposure"])
    return _as_dense(frame, frame.pop("ClaimAmount"), "gamma")


def tariff(folder: Path = DEFAULT_FOLDER, every: int = 1) -> FormulaProblem:
    """Claim counts with three splines and two interactions, on every `every`th policy.

    Cells of region and brand that have no claim are left out, so that the optimum is finite.
    """
    frame = _read(folder, "freMTPL2freq").iloc[::every]
    claims = frame.groupby(["Region", "VehBrand"], observed=True).ClaimNb.transform("sum")
    frame = frame[claims > 0].reset_index(drop=True)
    frame = frame.assign(
        DrivAge=frame.DrivAge.clip(upper=90),
        VehAge=frame.VehAge.clip(upper=20),
        BonusMalus=np.log(frame.BonusMalus.clip(upper=150).astype(np.float64)),
        VehPower=frame.VehPower.astype("category"),
        ld=np.log(frame.Density.astype(np.float64)),
        log_exposure=np.log(frame.Exposure),
    )
    formula = (
        "ClaimNb ~ bs(DrivAge, df=8) + bs(VehAge, df=6) + bs(BonusMalus, df=3)"
        " + VehPower + Area + VehGas + Region:ld + Region*VehBrand"
    )
    return FormulaProblem(frame, formula, "poisson", offset="log_exposure")


def thinned(problem: Problem, rows: int) -> Problem:
    """At most that many rows, less the rare dummies that they leave constant."""
    if rows >= len(problem.y):
        return problem
    sample = problem.sample(rows)
    if sample.storage != "dense":
        return sample
    return replace(sample, X=sample.X.compress(np.ptp(sample.X, axis=0) > 0, axis=1))


def _read(folder: Path, name: str) -> Any:
    path = folder / f"{name}.parquet"
    if not path.exists():
        raise FileNotFoundError(f"{path.name} is not in {folder}; name its folder with --data")
    return pd.read_parquet(path)


def _dummies(frame: Any) -> Any:
    return np.ascontiguousarray(pd.get_dummies(frame, drop_first=True).to_numpy(np.float64))


def _as_dense(frame: Any, y: Any, family: str) -> Problem:
    return Problem(_dummies(frame), y.to_numpy(np.float64), family, raw=True)
