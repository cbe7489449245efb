"""A known network, through a spherical head and MNE's inverse, and back."""

import mne
import numpy as np
import pytest
from mne.minimum_norm import apply_inverse_epochs, make_inverse_operator
from numpy.testing import assert_array_equal

from mne_nue import conditional_transfer_entropy
from mne_nue.simulation import make_nonlinear_ar, score_network

CENTERS = [0, 4, 7, 10, 13]
REGIONS = [[0], [3, 4, 5], [6, 7, 8], [9, 10, 11], [12, 13, 14]]


@pytest.fixture(scope="module")
def inverted():
    """Give a function that makes source estimates anew, and the true links."""
    montage = mne.channels.make_standard_montage("biosemi32")
    info = mne.create_info(montage.ch_names, 100.0, "eeg").set_montage(montage)
    sphere = mne.make_sphere_model(
        "auto", "auto", info, relative_radii=(0.9, 1.0), sigmas=(0.33, 0.05)
    )
    # Radial dipoles: three near the top, and three around each of four directions.
    angles = (np.arange(4)[:, None] * np.pi / 2 + [-0.2, 0, 0.2]).ravel()
    ring = np.column_stack([np.cos(angles), np.sin(angles), np.full(12, 0.6)])
    normals = np.vstack([[0, 0, 1], [0.2, 0, 1], [-0.2, 0, 1], ring])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    positions = dict(rr=sphere["r0"] + 0.07 * normals, nn=normals)
    forward = mne.make_forward_solution(
        info, None, mne.setup_volume_source_space(pos=positions), sphere
    )
    forward = mne.convert_forward_solution(forward, force_fixed=True, use_cps=False)

    rng = np.random.default_rng(0)
    signals, truth = make_nonlinear_ar(1200, rng=rng)
    activity = 1e-9 * rng.standard_normal((len(normals), 1200))
    activity[CENTERS] += 30e-9 * signals / signals.std(axis=1, keepdims=True)
    eeg = forward["sol"]["data"] @ activity
    raw = mne.io.RawArray(eeg + 0.2e-6 * rng.standard_normal(eeg.shape), info)
    raw.set_eeg_reference(projection=True)
    epochs = mne.make_fixed_length_epochs(raw, 2.0, preload=True)
    covariance = mne.make_ad_hoc_cov(epochs.info)
    inverse = make_inverse_operator(
        epochs.info, forward, covariance, fixed=True, depth=None, use_cps=False
    )

    def estimates(**options):
        return apply_inverse_epochs(epochs, inverse, 1 / 9, "MNE", **options)

    return estimates, truth


def test_label_time_courses_give_the_simulated_network(inverted):
    estimates, truth = inverted
    label_ts = (
        np.array([stc.data[region].mean(axis=0) for region in REGIONS])
        for stc in estimates(return_generator=True)
    )
    con = conditional_transfer_entropy(label_ts, sfreq=100.0, combine="pool")
    scores = score_network(con, truth)
    assert scores["tpr"] == 100
    assert scores["accuracy"] >= 90


def test_source_estimates_give_it_alike_as_a_list_and_as_a_generator(inverted):
    estimates, truth = inverted
    listed, generated = (
        conditional_transfer_entropy(stcs, picks=CENTERS, combine="pool")
        for stcs in (estimates(), estimates(return_generator=True))
    )
    assert_array_equal(listed.get_data(), generated.get_data())
    assert listed.attrs["sfreq"] == 100
    scores = score_network(listed, truth)
    assert scores["tpr"] == 100
    assert scores["accuracy"] >= 90
