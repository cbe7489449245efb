"""How the kinds of link are told apart, without colour."""

from typing import Any

import numpy as np

#: Each kind's line, for arrows.
DASHES: dict[str, Any] = {
    "linear": "-",
    "nonlinear": (0, (4, 1.8)),
    "gain": (0, (1, 1.3)),
}
#: Each kind's mark, for the cells of a matrix. A linear link's cell is plain.
MARKS = {"linear": "s", "nonlinear": "o", "gain": "^"}


def kinds_among(kinds: np.ndarray) -> list[str]:
    """List the kinds that occur, in the order of the legends."""
    return [kind for kind in DASHES if (kinds == kind).any()]
