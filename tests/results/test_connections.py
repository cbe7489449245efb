"""Values are read pair by pair, from any release of mne-connectivity."""

import ast
import tracemalloc
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne_connectivity import Connectivity, EpochTemporalConnectivity
from mne_connectivity.base import BaseConnectivity
from numpy.testing import assert_allclose, assert_array_equal

import mne_nue
from mne_nue._results.connections import in_time

from ..common import chain, estimate, estimate_time, infer

PAIRS = st.lists(st.tuples(*[st.integers(0, 3)] * 2), min_size=1, max_size=20)


@given(PAIRS)
def test_matrices_and_flow_equal_plain_loops(pairs):
    full = np.random.default_rng(0).standard_normal((2, 3, 4, 4))
    full[1, 2] = np.nan
    ends = tuple(np.transpose(pairs))
    values = full[..., ends[0], ends[1]].swapaxes(1, 2)
    read = in_time(EpochTemporalConnectivity(values, [0, 1, 2], 4, indices=ends))
    matrices = np.full_like(full, np.nan)
    for source, target in pairs:
        matrices[..., source, target] = full[..., source, target]
    assert_array_equal(read.dense(), matrices)
    for measure, signs in dict(outflow=(1, 0), inflow=(0, 1), net=(1, -1)).items():
        for node in range(4):
            terms = [
                sign * full[..., pair[0], pair[1]]
                for pair in set(pairs)
                for end, sign in zip(pair, signs, strict=True)
                if end == node and sign and pair[0] != pair[1]
            ]
            expected = sum(terms) if terms else np.nan
            assert_allclose(read.flow(measure)[..., node], expected, atol=1e-12)


def test_one_triangle_is_filled_in():
    try:
        con = Connectivity(np.array([0.0, 1, 2, 0, 3, 0]), 3, indices="symmetric")
    except ValueError:
        pytest.skip("this mne-connectivity has no symmetric form")
    assert mne_nue.information_flow(con)["outflow"].tolist() == [3, 4, 5]


def test_a_result_with_indices_is_never_made_dense():
    data = np.random.default_rng(0).standard_normal((150, 2000))
    data[1, 1:] += data[0, :-1]
    options = dict(sfreq=100, window=2, step=0.1, n_lags=1, method="linear")
    con = estimate_time(data, indices=([0], [1]), **options)
    dense = 8 * len(con.times) * 150**2
    plt.close(mne_nue.viz.plot_flow_time(con, show=False))  # loads fonts
    for function in (
        mne_nue.get_links,
        mne_nue.information_flow,
        lambda con: plt.close(mne_nue.viz.plot_flow_time(con, show=False)),
        lambda con: plt.close(mne_nue.viz.plot_matrix(con, show=False)),
    ):
        tracemalloc.start()
        function(con)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < dense / 5


def test_all_works_where_the_dense_form_needs_missing(monkeypatch):
    def get_data(self, output="compact", missing="raise"):
        if output == "dense" and isinstance(self.indices, tuple) and missing == "raise":
            raise ValueError("missing must be a float")
        return original(self, output)

    original, data, indices = BaseConnectivity.get_data, chain(4, 250), ([0, 1], [1, 2])
    monkeypatch.setattr(BaseConnectivity, "get_data", get_data)
    for con in (infer(data, indices=indices), estimate(data, indices=indices)):
        assert sorted(mne_nue.get_links(con)["source"]) == ["0", "1"]
        assert len(mne_nue.local_transfer_entropy(data, con, 0, 1))
    assert mne_nue.make_report(con).html
    kept = estimate(data, indices=indices, combine=None)
    assert len(mne_nue.stats.compare_conditions(kept, kept, paired=False)) == 2


def test_no_other_module_asks_for_the_dense_form():
    askers = {
        path.name
        for path in Path(mne_nue.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call)
        and getattr(node.func, "attr", "") == "get_data"
        and "'dense'" in ast.unparse(node)
    }
    assert askers == {"connections.py"}
