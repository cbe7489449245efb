"""The groups of columns by which a term can enter a regression."""

from enum import IntEnum

from ..._kernels.regression import ABSOLUTE, CLIPPED, MAX_DEGREE, PRODUCT, VALUE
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
    SWELL = 7  # a gain that follows the source's size, not its sign
    BEND = 8  # further columns for a curve or a square that is in

    @property
    def kind(self) -> str:
        """The kind of link that it makes."""
        if self in GAINS:
            return "gain"
        return "linear" if self <= Group.LAGS else "nonlinear"


#: How the level of a test is shared out.
SHARES = {
    Group.LAG: 0.4,
    Group.LAGS: 0.15,
    Group.CURVE: 0.15,
    Group.SQUARE: 0.1,
    Group.PRODUCT: 0.1,
    Group.GAIN: 0.06,
    Group.SWELL: 0.04,
}
GAINS = Group.GAIN, Group.SWELL
#: Each group's columns. A number above 0 is a Legendre polynomial of the rank.
FORMS = {
    Group.LAG: (VALUE,),
    Group.LAGS: (VALUE,),
    Group.CURVE: (VALUE, ABSOLUTE, 1, 2, 3),
    Group.SQUARE: (VALUE, PRODUCT),
    Group.PRODUCT: (VALUE, PRODUCT),
    Group.GAIN: (CLIPPED,),
    Group.SWELL: (2,),
    Group.BEND: (ABSOLUTE, PRODUCT, *range(1, MAX_DEGREE + 1)),
}


def value(channel: int, lag: int) -> Column:
    """Give the column of a channel at a lag."""
    return VALUE, channel, lag, channel, lag


def columns_of(term: Term) -> list[Column]:
    """Give a term's columns. Each lag of a source's lags together is a term."""
    own = term.source, term.lag
    if term.group == Group.PRODUCT:
        return [value(*own), (PRODUCT, *own, term.partner, term.partner_lag)]
    return [(form, *own, *own) for form in FORMS[Group(term.group)]]
