"""What an error says about the limits on the number of coefficients."""

from .. import _core


def state_limit(limit: int, absorbs: bool = False) -> str:
    """`limit` is the one that applies: that of a fit with a Hessian, or that of a wide fit."""
    if absorbs:  # A penalty would be refused, so it is no way out.
        return (
            f"With absorb, the limit is {_core.MAX_COEFFICIENTS:,} coefficients. Absorb X's "
            "categorical columns too."
        )
    if limit > _core.MAX_COEFFICIENTS:
        return f"The limit is {limit:,} coefficients."
    return (
        f"The limit is {limit:,} coefficients, because their Hessian must fit in memory. With a "
        f"penalty, alpha > 0, and method='auto' or 'sls', it is {_core.MAX_WIDE_COEFFICIENTS:,}."
    )
