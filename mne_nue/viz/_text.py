"""Channel names as plain text that the installed fonts can draw."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

_LONGEST = 32  # characters, beyond which a name would squeeze the plot
#: Options that put a legend over the right end of the axes, clear of the data.
ABOVE: dict[str, Any] = {
    "loc": "lower right",
    "bbox_to_anchor": (1, 1),
    "borderaxespad": 0,
    "handlelength": 1,
}


def plain(name: str) -> str:
    """Make a name fit to draw. A character that no font has becomes its code point."""
    text = "".join(
        character
        if character.isprintable() and _family_for(character) is not None
        else character.encode("unicode_escape").decode()
        for character in " ".join(name.split())
    )
    if len(text) > _LONGEST:
        return f"{text[: _LONGEST // 2]}…{text[1 - _LONGEST // 2 :]}"
    return text


def literal(texts: Sequence[str]) -> dict[str, Any]:
    """Give the text properties that draw results of `plain` letter for letter."""
    needed = {_family_for(character) for character in set("".join(texts))}
    families = list(rcParams["font.family"])
    families += sorted(family for family in needed if family and family not in families)
    return {"parse_math": False, "usetex": False, "fontfamily": families}


def add_legend(ax: Axes, entries: Sequence[tuple[Artist, str]], **options: Any) -> None:
    """Add a legend whose labels are plain text."""
    # Labels are set afterwards: Matplotlib drops those that start with an underscore.
    legend = ax.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        **{"frameon": False, "fontsize": 9, **options},
    )
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **literal([label]))


def _family_for(character: str) -> str | None:
    """Name a font family that has a character, the user's own if possible."""
    if character.isascii():
        return ""
    return _search_fonts(character, tuple(rcParams["font.family"]))


@cache
def _search_fonts(character: str, preferred: tuple[str, ...]) -> str | None:
    installed = {
        font.name
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight in (400, "normal")
        # This one claims every character, and draws a box for each.
        if not font.name.replace(" ", "").lstrip(".").startswith("LastResort")
    }
    for family in (*preferred, "DejaVu Sans", *sorted(installed)):
        try:
            path = font_manager.findfont(
                FontProperties(family=[family]), fallback_to_default=False
            )
            if font_manager.get_font(path).get_char_index(ord(character)):
                return family
        except (OSError, RuntimeError, ValueError):  # removed, or not scalable
            continue
    return None
