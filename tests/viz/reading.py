"""What a reader sees in a figure."""

from itertools import combinations

from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Text


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_visible()]


def strings(labels):
    return [label.get_text() for label in labels]


def arrows(ax):
    return [patch for patch in ax.patches if isinstance(patch, FancyArrowPatch)]


def overlapping(labels):
    boxes = [label.get_window_extent().padded(-1) for label in labels]
    return sum(a.overlaps(b) for a, b in combinations(boxes, 2))
