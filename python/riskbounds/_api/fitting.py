"""The argument `fit=`, which turns each sample of a table into a marginal."""

from collections.abc import Callable

from riskbounds._support.types import Floats, MarginalLike


def check(fit: object, weights: Floats | None) -> None:
    if fit is not None and weights is not None:
        raise ValueError("fit takes equally likely losses, so it cannot go with weights.")
    if fit is not None and not callable(fit):
        raise TypeError(f"fit must be a function from a sample to a marginal, not {fit!r:.60}.")


def fitted(fit: Callable[[Floats], MarginalLike], sample: Floats) -> MarginalLike:
    if isinstance(marginal := fit(sample.copy()), tuple):  # it would pass for a tiny sample
        raise TypeError(
            "fit returned a tuple, such as SciPy's fitted parameters. Return the distribution: "
            "fit=lambda x: stats.norm(*stats.norm.fit(x))."
        )
    return marginal
