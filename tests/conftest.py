"""The real data sets, which live in ../shared/data beside the checkout, and their reference fits.

The fixtures are shared by the whole run, so tests must not change them.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest


class Reference(NamedTuple):
    """An unpenalised model with an intercept, and the deviance that other libraries reach."""

    X: pd.DataFrame
    y: pd.Series
    family: str
    deviance: float
    offset: Any = None

    def dummies(self):
        """X as a float64 array, with each factor expanded in place, less its first level."""
        blocks = [
            pd.get_dummies(column.cat.remove_unused_categories(), drop_first=True)
            if column.dtype == "category"
            else column
            for _, column in self.X.items()
        ]
        return pd.concat(blocks, axis=1).to_numpy(np.float64)


@pytest.fixture(scope="session")
def data_folder():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data sets are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def covertype(data_folder):
    """X, less one dummy of each full set, and the seven cover types."""
    frame = pd.read_parquet(data_folder / "covtype.parquet")
    return frame.drop(columns=["Cover_Type", "Wilderness_Area1", "Soil_Type40"]), frame.Cover_Type


@pytest.fixture(scope="session")
def covertype_poisson(covertype):
    return Reference(*covertype, "poisson", 265065.989)


@pytest.fixture(scope="session")
def covertype_logistic(covertype):
    X, cover = covertype
    return Reference(X, cover == 2, "logistic", 596682.85)


@pytest.fixture(scope="session")
def higgs(data_folder):
    frame = pd.read_parquet(data_folder / "higgs_sample.parquet")
    return Reference(frame.drop(columns=["label", "source"]), frame.label, "logistic", 32951.386)


@pytest.fixture(scope="session")
def adult(data_folder):
    frame = pd.read_parquet(data_folder / "adult.parquet")
    X = frame.drop(columns=["income", "split", "education", "native_country"])
    for name in ("workclass", "occupation"):
        X[name] = X[name].cat.add_categories("unknown").fillna("unknown")
    return Reference(X, frame.income == ">50K", "logistic", 31040.90)


@pytest.fixture(scope="session")
def policies(data_folder):
    """freMTPL2's frequency table as it is stored."""
    return pd.read_parquet(data_folder / "freMTPL2freq.parquet")


@pytest.fixture(scope="session")
def frequency(policies):
    X = policies.drop(columns=["IDpol", "ClaimNb", "Exposure"])
    return Reference(X, policies.ClaimNb, "poisson", 217293.679, np.log(policies.Exposure))


@pytest.fixture(scope="session")
def severity(data_folder, policies, frequency):
    claims = pd.read_parquet(data_folder / "freMTPL2sev.parquet").merge(policies, on="IDpol")
    return Reference(claims[frequency.X.columns], claims.ClaimAmount, "gamma", 43234.486)
