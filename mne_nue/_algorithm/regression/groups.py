"""The groups of columns by which a term can enter a regression."""

from enum import IntEnum

from ..._kernels.regression import MAX_DEGREE, PRODUCT, VALUE
from ..settings import Term

Column = tuple[int, int, int, int, int]  # as the kernels take it


class Group(IntEnum):
    """Stored results hold these numbers. 0 is a term of a nearest-neighbour method."""

    LAG = 1
    LAGS = 2
    CURVE = 3
    SQUARE = 4
    PRODUCT = 5
    GAIN = 6
    BEND = 7  # the higher degrees of a curve

    @property
    def kind(self) -> str:
        """The kind of link that it makes."""
        if self is Group.GAIN:
            return "gain"
        return "linear" if self <= Group.LAGS else "nonlinear"


#: How the level of a test is shared out.
SHARES = {
    Group.LAG: 0.4,
    Group.LAGS: 0.15,
    Group.CURVE: 0.15,
    Group.SQUARE: 0.1,
    Group.PRODUCT: 0.1,
    Group.GAIN: 0.1,
}
DEGREES = {
    Group.CURVE: (2, 3, 4),
    Group.GAIN: (1, 2),
    Group.BEND: tuple(range(5, MAX_DEGREE + 1)),
}


def value(channel: int, lag: int) -> Column:
    """Give the column of a channel at a lag."""
    return VALUE, channel, lag, channel, lag


def columns_of(term: Term) -> list[Column]:
    """Give a term's columns. Each lag of a source's lags together is a term."""
    linear = value(term.source, term.lag)
    columns = [linear] * (term.group < Group.GAIN)
    if term.group == Group.SQUARE:
        return [*columns, (PRODUCT, *linear[1:])]
    if term.group == Group.PRODUCT:
        return [
            *columns,
            (PRODUCT, term.source, term.lag, term.partner, term.partner_lag),
        ]
    return columns + [(k, *linear[1:]) for k in DEGREES.get(Group(term.group), ())]
