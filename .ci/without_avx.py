"""On a CPU without AVX the wheel fits, and refuses kernels that the CPU cannot run."""

import os

import numpy as np

import slsfast

slsfast.show_config()
X, y, _ = slsfast.datasets.make_glm(5000, 10, "logistic")
fit = slsfast.fit(X, y, "logistic", tol=1e-4)
residuals = 1 / (1 + np.exp(-fit.intercept - X @ fit.coef)) - y
gradient = np.abs(residuals @ X / len(y)).max()
print(f"The fit's gradient is {gradient:.1e}")
assert fit.converged and gradient < 1e-5

for isa in ["avx2", "avx512"]:
    os.environ["SLSFAST_ISA"] = isa
    try:
        slsfast.fit(X, y, "logistic")
    except ValueError as error:
        print(error)
        assert "can run only: baseline." in str(error)
    else:
        raise SystemExit(f"The {isa} kernels were accepted")
