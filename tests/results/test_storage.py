"""Results on their way through save and read_connectivity."""

import json

import mne_connectivity
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal, assert_equal
from pandas.testing import assert_frame_equal

import mne_nue

from ..common import (
    RULES,
    allow_short,
    allow_zero_lag,
    as_epochs,
    as_raw,
    assert_same_bits,
    chain,
    estimate,
    estimate_time,
    saved,
)

TABLES = mne_nue.get_embedding, mne_nue.get_links, mne_nue.information_flow
ODD_NAMES = ["=1+1 <b>$x$</b>", "électrode 脳 \N{BRAIN}", "n/a"]


def labelled(n_epochs):
    events = np.column_stack([np.arange(n_epochs)] * 2 + [1 + np.arange(n_epochs) % 2])
    event_id = dict(list({"left/é": 1, "right": 2}.items())[:n_epochs])
    metadata = pd.DataFrame({"delay": 0.5 + np.arange(n_epochs), "who": "a b"})
    return as_epochs(
        chain(n_epochs, 200), events=events, event_id=event_id, metadata=metadata
    )


RESULTS = {
    **{
        name: lambda rule=rule: estimate(chain(200), **rule)
        for name, rule in RULES.items()
    },
    "no rng": lambda: estimate(chain(200), method="bootstrap", n_surrogates=20),
    "raw": lambda: estimate(as_raw(chain(500)), duration=2.5, combine=None),
    "pool": lambda: estimate(labelled(2), combine="pool", unmix=True),
    "epochs": lambda: estimate(labelled(3), combine=None),
    "one epoch": lambda: estimate(labelled(1), combine=None),
    "one array": lambda: estimate(chain(200), combine=None),
    "one link": lambda: estimate(labelled(2), indices=([0], [1]), combine=None),
    "two links": lambda: estimate(chain(200), indices=([1, 0], [2, 1])),
    "no link": lambda: estimate(chain(200), picks=[0, 2], indices=([1], [0]), gamma=9),
    "odd names": lambda: estimate(as_raw(chain(200)), names=ODD_NAMES),
    "windows": lambda: estimate_time(labelled(2), window=1, step=0.5),
    "one window": lambda: estimate_time(labelled(1), window=2, step=1, combine=None),
    "epoch windows": lambda: estimate_time(labelled(2), window=1, step=1, combine=None),
}


@pytest.mark.parametrize("make", RESULTS.values(), ids=RESULTS)
@allow_short
def test_result_survives_being_saved_twice(make, tmp_path):
    con = make()
    attrs = dict(con.attrs)
    read = saved(saved(con, tmp_path), tmp_path)
    assert type(read) is type(con)
    assert_same_bits(read, con)
    assert_array_equal(read.get_data("dense"), con.get_data("dense"))
    for name, value in attrs.items():
        assert_equal(np.ravel(read.attrs[name]), np.ravel(value), err_msg=name)
    for table in TABLES:
        assert_frame_equal(table(read), table(con))


@allow_zero_lag
def test_attrs_hold_every_argument_that_shaped_the_result(tmp_path):
    arguments = dict(
        method="msr",
        picks=["C", "A"],
        tmin=0.5,
        tmax=4.5,
        resample=90.0,
        duration=4.0,
        combine="mean",
        n_lags=3,
        lag_step=2,
        n_neighbors=7,
        theiler=1,
        msr_weight=0.5,
        gamma="auto",
        alpha=0.1,
        unmix=True,
    )
    con = saved(estimate(as_raw(chain(1000), 200), **arguments), tmp_path)
    expected = arguments | dict(
        sfreq=90,
        original_sfreq=200,
        mne_nue_version=mne_nue.__version__,
        mne_nue_format=2,
    )
    assert {name: con.attrs[name] for name in expected} == expected


def test_events_and_metadata_are_copied_and_survive(tmp_path):
    epochs = labelled(3)
    con = estimate(epochs, combine=None)
    assert con.metadata is not epochs.metadata
    assert not np.shares_memory(con.events, epochs.events)
    read = saved(con, tmp_path)
    assert_array_equal(read.events, epochs.events)
    assert read.event_id == epochs.event_id
    assert read.metadata.to_dict("list") == epochs.metadata.to_dict("list")


def test_embedding_is_strict_json():
    stored = json.loads(
        estimate(chain(200)).attrs["embedding"], parse_constant=pytest.fail
    )
    assert stored["format"] == 2


def edited(con):
    con.xarray.values[0, 1] *= 2
    return con


@pytest.mark.parametrize(
    "change", [lambda c: c.combine(), lambda c: c.append(c.copy()), edited]
)
@pytest.mark.filterwarnings("ignore:.*append does not match names")
def test_result_that_was_changed_has_a_flow_but_no_embedding(change, tmp_path):
    con = change(estimate(chain(2, 200), combine=None))
    for changed in con, saved(con, tmp_path):
        for table in TABLES[:2]:
            with pytest.raises(ValueError, match="combined, appended to or edited"):
                table(changed)
        mean = changed.get_data("dense").reshape(-1, 3, 3).mean(axis=0)
        assert_array_equal(mne_nue.information_flow(changed)["outflow"], mean.sum(1))


def test_result_of_a_later_format_asks_for_an_upgrade():
    con = estimate(chain(200))
    con.attrs.update(mne_nue_format=3, embedding="not JSON any more")
    with pytest.raises(ValueError, match="format 3.*Upgrade"):
        mne_nue.get_embedding(con)


def test_result_of_another_method_is_refused():
    con = mne_connectivity.Connectivity(np.ones(4), 2, method="pli")
    for table in TABLES[:2]:
        with pytest.raises(ValueError, match="another method \\('pli'\\)"):
            table(con)
    spectral = mne_connectivity.SpectralConnectivity(np.ones((4, 1)), [10], 2)
    with pytest.raises(ValueError, match="another method"):
        mne_nue.information_flow(spectral)
    for table in TABLES:
        with pytest.raises(TypeError, match="got str.*read_connectivity"):
            table("result.nc")
