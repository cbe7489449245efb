"""Rank and stop by least squares on a small basis, with a test for each term."""

from typing import ClassVar

from ..._kernels.blas import one_blas_thread
from ..problem import Problem
from ..search import BaseMethod
from ..settings import Embedding, Settings

_TOGETHER = 16  # targets that share a screen
_VALUES_TOGETHER = 2**23  # targets x samples, which bounds the memory of a batch


class Regression(BaseMethod):
    """Least squares on each term's value, a curve, a square, a product and a gain."""

    summary = "least squares with linear, nonlinear and gain terms, each one tested"
    weakness = ""
    options = ("alpha",)
    least_squares = True
    nonlinear: ClassVar[bool] = True

    @classmethod
    def batch_size(cls, n_samples: int) -> int:
        """Tell how many targets are searched in step."""
        return min(max(_VALUES_TOGETHER // n_samples, 4), _TOGETHER)

    @classmethod
    def embed(cls, problem: Problem, targets: tuple[int, ...]) -> list[Embedding]:
        """Search some targets of a segment."""
        from ..regression.basis import Basis  # not imported with the package
        from ..regression.network import embed_together

        with one_blas_thread():
            basis = problem.shared(Basis)
            return embed_together(basis, problem.settings, targets, cls.nonlinear)

    @classmethod
    def describe(cls, settings: Settings, n_channels: int) -> str:
        """Write the rule for a paper's methods section."""
        groups, gain = "one lag, or as all lags of a channel together", ""
        if cls.nonlinear:
            groups = (
                "one lag, as all lags of a channel together, as a curve (its value, "
                "its absolute value and Legendre polynomials of its rank), as a "
                "square, or as a product with another term"
            )
            gain = (
                " Terms that set the size of the prediction error (gain) were then "
                "selected and tested in the same way."
            )
        return (
            "In place of the published nearest-neighbour predictor, each target was "
            "predicted by least squares, starting from its own recent past. A term "
            f"entered as {groups}. Of the groups whose likelihood ratio passed a "
            "preliminary test, the best by the Bayesian information criterion was "
            "added, until none passed. Each source was then tested given all other "
            "terms, by the likelihood ratio of its best group, deflated for uneven "
            "variance and for autocorrelation of the residuals. The level was "
            f"α = {settings.alpha:g} for each target, shared among its possible "
            "sources and their groups (weighted Bonferroni). Sources that failed were "
            f"dropped one at a time.{gain}"
        )


class Linear(Regression):
    """The same search with linear terms alone."""

    summary = "least squares with linear terms, a sparse conditional Granger test"
    nonlinear = False
