"""From each source's own test to the significant links of a network."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._algorithm.correction import corrected
from .._algorithm.settings import Embedding
from .._input.request import Request
from .storage import PAIR, Record


def with_tests(
    record: Record,
    answers: Iterable[tuple[Any, int, Embedding]],
    request: Request,
    alpha: float,
) -> Record:
    """Add every requested pair to a record, and keep its significant links alone."""
    n, links = len(request.recording.ends), record.links
    table = np.zeros((n, n), PAIR)  # by source and target
    table["source"], table["target"] = np.indices((n, n))
    table["own_p_value"] = table["p_value"] = 1.0
    tested = np.zeros((n, n), bool)  # not flat channels and twins, which do not count
    for _, target, embedding in answers:
        if embedding.pairs:
            sources, *columns = zip(*embedding.pairs, strict=True)
            tested[sources, target] = True
            names = "cte", "own_p_value", "group", "lag"
            for name, column in zip(names, columns, strict=True):
                table[name][sources, target] = column
    table["significant"][links["source"], links["target"]] = 1  # if it passes below
    requested = np.zeros((n, n), bool)
    requested[request.indices or ...] = True
    np.fill_diagonal(requested, False)
    pairs, counted = table[requested], tested[requested]
    pairs["p_value"][counted] = corrected(
        pairs["own_p_value"][counted], request.options.correction
    )
    pairs["significant"] &= pairs["p_value"] <= alpha
    table["significant"] = 0
    table[requested] = pairs
    kept = table["significant"][links["source"], links["target"]] > 0
    return record._replace(links=links[kept], pairs=pairs)
