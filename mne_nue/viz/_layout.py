"""Sensor positions in the plane."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Arc, Circle
from mne import Info
from scipy.spatial import KDTree

from ._channels import abridge

HEAD_RADIUS = 0.095  # m, as in MNE's topomaps
INTRACRANIAL = {"ecog", "seeg", "dbs"}
TYPE_NAMES = {
    "mag": "Magnetometers",
    "grad": "Gradiometers",
    "eeg": "EEG",
    "ecog": "ECoG",
    "seeg": "sEEG",
    "dbs": "DBS",
    "ieeg": "Intracranial",
}
MEG = "mag", "grad"
#: As an info's "temp", it says that the bad channels stand in for regions.
STAND_INS = "regions"
_SAME_SITE = 1e-4  # m
_FEWEST_TO_FIT = 8
_EAR_LEVEL = np.radians(115)  # from the vertex; where the head's outline is drawn


@dataclass(frozen=True)
class Layout:
    """Where channels are drawn."""

    points: np.ndarray  # (n_channels, 2), in m
    view: str | None  # where intracranial contacts are seen from; None on the head

    def sites(self) -> np.ndarray:
        """Give, for each channel, the first channel at the same place."""
        close = KDTree(self.points).query_ball_point(self.points, _SAME_SITE)
        return np.array([min(channels) for channels in close])

    def spread(self) -> np.ndarray:
        """Move apart channels that share a place, as the three of a MEG triplet do."""
        sites, points = self.sites(), self.points.copy()
        centres = points[np.unique(sites)]
        radius = 0.01
        if len(centres) > 1:
            radius = 0.22 * np.median(KDTree(centres).query(centres, 2)[0][:, 1])
        for site in np.flatnonzero(np.bincount(sites) > 1):
            members = sites == site
            angles = np.linspace(0, 2 * np.pi, members.sum(), endpoint=False)
            points[members] += radius * np.c_[np.sin(angles), np.cos(angles)]
        return points


def check_info(info: Info, names: list[str]) -> None:
    """Refuse an `info` that does not describe these channels."""
    if not isinstance(info, Info):
        raise TypeError(
            f"info must be an mne.Info, such as raw.info, got {type(info).__name__}."
        )
    known = set(info["ch_names"])
    if unknown := [name for name in names if name not in known]:
        raise ValueError(
            f"info lacks these channels of the result: {abridge(unknown)}. Pass the "
            "info of the recording that was analysed, or leave info out."
        )


def channel_types(info: Info, names: list[str]) -> list[str]:
    """Give the type of each named channel."""
    types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    return [types[name] for name in names]


def unplaced(info: Info, names: list[str]) -> list[str]:
    """Name the channels that have no position."""
    locations = locations_of(info, names)
    placed = np.isfinite(locations).all(axis=1) & locations.any(axis=1)
    return [name for name, known in zip(names, placed, strict=True) if not known]


def make_layout(info: Info, names: list[str]) -> Layout:
    """Project the named channels onto the plane."""
    check_info(info, names)
    if lost := unplaced(info, names):
        raise ValueError(
            f"info has no position for {abridge(lost)}. Set a montage with "
            "raw.set_montage, leave those channels out with picks, or leave info out."
        )
    locations = locations_of(info, names)
    if set(channel_types(info, names)) <= INTRACRANIAL:
        return _look_along_thinnest_axis(locations)
    # MEG and EEG positions are in different frames, so each has its own centre.
    meg = np.isin(channel_types(info, names), MEG)
    centres = np.where(meg[:, None], _centre(info, MEG), _centre(info, ("eeg",)))
    x, y, z = (locations - centres).T
    # The angle from the vertex becomes the distance from the centre.
    radius = HEAD_RADIUS * np.arctan2(np.hypot(x, y), z) / _EAR_LEVEL
    azimuth = np.arctan2(y, x)
    return Layout(np.c_[radius * np.cos(azimuth), radius * np.sin(azimuth)], None)


def draw_backdrop(ax: Axes, layout: Layout) -> None:
    """Frame the sensors, and draw the head or say where they are seen from."""
    extent = layout.spread()
    if layout.view is None:
        r = HEAD_RADIUS
        ax.add_patch(Circle((0, 0), r, fill=False, color="0.6"))
        ax.plot([-0.15 * r, 0, 0.15 * r], [0.99 * r, 1.14 * r, 0.99 * r], "0.6", lw=1)
        for side, start in ((1, -95), (-1, 85)):
            ear = (side * r, 0), 0.16 * r, 0.36 * r
            ax.add_patch(Arc(*ear, theta1=start, theta2=start + 190, color="0.6"))
        extent = np.vstack([extent, [[-1.08 * r, -r], [1.08 * r, 1.14 * r]]])
    else:
        ax.text(
            0.5, 0, layout.view, transform=ax.transAxes, ha="center", va="top", size=9
        )
    low, high = extent.min(axis=0), extent.max(axis=0)
    size = np.maximum(high - low, max(0.4 * (high - low).max(), 0.01))
    half, centre = size / 2 + 0.07 * size.max(), (low + high) / 2
    ax.set_xlim(centre[0] - half[0], centre[0] + half[0])
    ax.set_ylim(centre[1] - half[1], centre[1] + half[1])
    ax.set_aspect("equal")
    ax.set_axis_off()


def locations_of(info: Info, names: list[str]) -> np.ndarray:
    """Give the positions of the named channels in space."""
    locations = {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
    return np.array([locations[name] for name in names], float).reshape(-1, 3)


def _centre(info: Info, types: tuple[str, ...]) -> np.ndarray:
    """Fit a sphere to all sensors of these types. Give 0 if it cannot be a head."""
    names = np.array(info["ch_names"])[np.isin(info.get_channel_types(), types)]
    if info.get("temp") == STAND_INS:  # which lie inside the head
        names = np.setdiff1d(names, info["bads"])
    placed = sorted(set(names) - set(unplaced(info, list(names))))
    points = np.unique(locations_of(info, placed), axis=0)
    if len(points) >= _FEWEST_TO_FIT:
        design = np.c_[2 * points, np.ones(len(points))]
        centre = np.linalg.lstsq(design, (points**2).sum(axis=1))[0][:3]
        radius = np.linalg.norm(points - centre, axis=1).mean()
        if np.linalg.norm(centre) < 0.75 * radius:
            return centre
    return np.zeros(3)


def _look_along_thinnest_axis(locations: np.ndarray) -> Layout:
    """View contacts without distortion: they do not lie on a sphere."""
    x, y, z = locations.T
    thinnest = np.argmin(locations.std(axis=0))
    if thinnest == 2:
        return Layout(np.c_[x, y], "Seen from above, front at the top")
    if thinnest == 1:
        return Layout(np.c_[x, z], "Seen from behind")
    if x.mean() < 0:
        return Layout(np.c_[-y, z], "Seen from the left, front at the left")
    return Layout(np.c_[y, z], "Seen from the right, front at the right")
