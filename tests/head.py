"""Sources in a spherical head, as sensors record them.

One dipole lies 2.5 cm under each sensor site, and 43 deeper ones of half the strength
face anywhere. Source i is the one under site i.
"""

from functools import cache

import mne
import numpy as np

from mne_nue.simulation import add_link

from . import nulls

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
N_DEEP = 43
_RADIUS = 0.095


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@cache
def sensors(kind="10-20"):
    """Give an info, and the direction of each site: "10-20", "64" or "meg"."""
    montage = mne.channels.make_standard_montage(
        "biosemi64" if kind == "64" else "easycap-M1"
    )
    names = montage.ch_names if kind == "64" else TEN_TWENTY
    places = montage.get_positions()["ch_pos"]
    sites = unit(np.array([places[name] for name in names]))
    if kind != "meg":
        info = mne.create_info(names, 100.0, "eeg")
        for channel, site in zip(info["chs"], sites, strict=True):
            channel["loc"][:3] = _RADIUS * site
        return info, sites
    # A magnetometer and two planar gradiometers at each site.
    info = mne.create_info(
        [f"{name} {k}" for name in names for k in "mxy"],
        100.0,
        ["mag", "grad", "grad"] * len(names),
    )
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    for at, channel in enumerate(info["chs"]):
        z = sites[at // 3]
        x = unit(np.cross(z, [0.3, 0.5, 0.1]))
        x = np.cross(z, x) if at % 3 == 2 else x
        channel["loc"][:] = [*(_RADIUS + 0.02) * z, *x, *np.cross(z, x), *z]
    return info, sites


@cache
def _fields(kind, depth):
    """Give the fields of all dipoles along each axis, as (sensors, dipoles, 3)."""
    info, sites = sensors(kind)
    rng = np.random.default_rng(0)
    deep = unit(rng.standard_normal((N_DEEP, 3))) * rng.uniform(0.02, 0.06, (N_DEEP, 1))
    deep[:, 2] = abs(deep[:, 2])
    places = np.vstack([(_RADIUS - depth) * sites, deep])
    sphere = mne.make_sphere_model((0, 0, 0), _RADIUS, verbose="error")
    space = mne.setup_volume_source_space(
        pos=dict(rr=places, nn=unit(places)), verbose="error"
    )
    forward = mne.make_forward_solution(info, None, space, sphere, verbose="error")
    return forward["sol"]["data"].reshape(len(info["chs"]), len(places), 3)


def rhythms(n_channels, n_times, rng):
    """Stand in for real channels: a slow background with an alpha rhythm."""
    slow = nulls.autoregressive(n_channels, n_times, rng, 0.9)
    return slow + 0.15 * nulls.narrow_band(n_channels, n_times, rng)


def scalp(*arguments, **keywords):
    """Give the Raw of `recording` alone."""
    return recording(*arguments, **keywords)[0]


def recording(
    rng,
    signals=rhythms,
    *,
    links=(),
    n_times=6000,
    kind="10-20",
    tangential=False,
    depth=0.025,
    noise=0.05,
    artefacts=False,
    sizes=1.0,
):
    """Give a Raw at 100 Hz, and its (sensors, sources) gains.

    EEG has an average reference.
    `signals(n_channels, n_times, rng)` makes independent sources, in which `links`,
    each ``(source, target, keywords of add_link)``, are planted. `artefacts` adds
    blinks and a heartbeat, and their own channels "EOG" and "ECG".
    """
    info, sites = sensors(kind)
    sources = signals(len(sites) + N_DEEP, n_times, rng)
    for source, target, keywords in links:
        sources = add_link(sources, source, target, **keywords)
    sources = sources - sources.mean(axis=1, keepdims=True)
    sources *= np.reshape(sizes, (-1, 1)) / sources.std(axis=1, keepdims=True)
    facing = unit(rng.standard_normal((len(sources), 3)))
    sideways = unit(np.cross(sites, facing[: len(sites)]))
    facing[: len(sites)] = sideways if tangential or kind == "meg" else sites
    facing[len(sites) :] /= 2
    gains = 1e-8 * np.einsum("cdk,dk->cd", _fields(kind, depth), facing)
    data = gains @ sources
    spreads = data.std(axis=1, keepdims=True)
    data += noise * spreads * rng.standard_normal(data.shape)
    if artefacts:
        extra = _artefacts(n_times, rng)
        patterns = np.c_[6 * np.exp(4 * (sites[:, 1] - 1)), 0.7 * sites[:, 0]]
        data += np.median(spreads) * patterns @ extra
    if kind != "meg":
        data, gains = data - data.mean(axis=0), gains - gains.mean(axis=0)
    raw = mne.io.RawArray(data, info.copy(), verbose="error")
    if artefacts:
        extra = 1e-4 * (extra + 0.01 * rng.standard_normal(extra.shape))
        own = mne.create_info(["EOG", "ECG"], 100.0, ["eog", "ecg"])
        own = mne.io.RawArray(extra, own, verbose="error")
        raw.add_channels([own], force_update_info=True)
    return raw, gains


def late(data, delays):
    """Sample each channel later, by some samples."""
    turns = 2j * np.pi * np.fft.rfftfreq(data.shape[1]) * np.c_[delays]
    return np.fft.irfft(np.fft.rfft(data) * np.exp(turns), data.shape[1])


def _artefacts(n_times, rng):
    time = np.arange(n_times)[:, None] / 100
    blinks = (time - np.cumsum(rng.uniform(1, 6, n_times // 100))) / 0.06
    blinks = blinks.clip(0, 50)  # each rises fast and falls slowly
    beats = time - np.cumsum(rng.normal(0.85, 0.04, n_times // 60))
    waves = (1 - (beats / 0.015) ** 2) * np.exp(-0.5 * (beats / 0.015) ** 2)
    waves += 0.3 * np.exp(-0.5 * ((beats - 0.25) / 0.04) ** 2)
    return np.array([(blinks**2 * np.exp(2 - blinks) / 4).sum(1), 3 * waves.sum(1)])
