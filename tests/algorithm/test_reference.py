"""Results that were computed without this package, and the real recordings."""

import json

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_nue
from mne_nue._algorithm.segment import Piece, make_segment
from mne_nue._algorithm.settings import Term
from mne_nue._api.transfer_entropy import settings_with
from mne_nue._kernels.information import local_cmi

from ..comparison import terms_of


@pytest.fixture(scope="module")
def inputs(reference_dir):
    with np.load(reference_dir / "inputs.npz") as file:
        return dict(file)


@pytest.mark.filterwarnings("ignore:.*zero-lag")
def test_reference_networks_have_the_same_terms_and_values(reference_dir, inputs):
    cases = json.loads((reference_dir / "networks.json").read_text())
    assert {case["arguments"]["method"] for case in cases} == {"msr", "aic"}
    for case in cases:
        data, targets = inputs[case["input"]], [int(t) for t in case["terms"]]
        indices = np.tile(range(len(data)), len(targets)), np.repeat(targets, len(data))
        con = mne_nue.conditional_transfer_entropy(
            data, indices=indices, verbose=False, **case["arguments"]
        )
        for target, terms in case["terms"].items():
            assert terms_of(con, int(target)) == [tuple(term) for term in terms]
        wanted = np.zeros((len(data), len(data)))
        for source, target, cte in case["cte"]:
            wanted[source, target] = cte
        assert_allclose(
            con.get_data("dense")[:, targets], wanted[:, targets], atol=1e-6
        )


def test_information_agrees_with_jidt(reference_dir, inputs):
    cases = json.loads((reference_dir / "jidt_cmi.json").read_text())
    assert cases
    for case in cases:
        piece = Piece(inputs[case["input"]], np.empty((0, 2), int))
        segment = make_segment(
            [piece], settings_with(n_lags=case["n_lags"], theiler=case["theiler"])
        )
        source, given = (
            segment.past([Term(*term) for term in case[key]])
            for key in ("source_terms", "condition_terms")
        )
        present = segment.present(case["target"])
        k = case["n_neighbors"]
        found = local_cmi(present, source, given, segment.exclusion, k)
        assert found.mean() == pytest.approx(case["nats"], abs=1e-9)


def test_scalp_eeg_links_neighbouring_electrodes(edf_path):
    raw = mne.io.read_raw_edf(edf_path, verbose=False)
    others = [name for name in raw.ch_names if name != "Cpz."]
    indices = others, ["Cpz."] * len(others)
    with (
        pytest.warns(RuntimeWarning, match="unmix=True"),
        pytest.warns(RuntimeWarning, match="align_channels"),
    ):
        con = mne_nue.conditional_transfer_entropy(raw, indices=indices, verbose=False)
    assert con.n_epochs_used == 12
    assert mne_nue.get_links(con)["source"][0] == "Pz.."
