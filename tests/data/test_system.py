import numpy as np
import pytest
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc.data.stopping import planned_stops
from pointproc.process.spells.spells import cut_into_spells


@pytest.mark.parametrize(
    "arguments",
    [
        {"times": [-1]},
        {"times": [np.inf]},
        {"times": [1, np.nan]},
        {"times": ["x"]},
        {"times": [[1, 2], [3, 4]]},
        {"times": np.array([1, 2], dtype="timedelta64[s]")},
        {"times": [3], "end": 2},
        {"times": [1, 2, 3], "components": 2},
        {"components": 2.5},
        {"components": 10**10},
        {"load": 0},
        {"damage": -1},
        {"covariates": {"x": "hot"}},
    ],
)
def test_contradictions_name_the_system(arguments):
    with pytest.raises(pp.DataError, match="'A'"):
        pp.System(**arguments, name="A")


def test_times_are_sorted_copied_and_locked():
    times = np.array([[7.0], [3.0]])
    system = pp.System(times)
    assert system == pp.System([3, 7], end=7)
    assert times[0, 0] == 7
    with pytest.raises(ValueError, match="read-only"):
        system.times[0] = 1


def test_a_dataset_is_a_sequence_with_names():
    data = pp.Dataset([pp.System([1], name="A"), pp.System([1, 2], name="B"), pp.System()])
    assert (len(data), data.n_failures, data["B"], data[-1].end) == (3, 3, data[1], 0)
    assert data[:2] == pp.Dataset(list(data)[:2])
    with pytest.raises(KeyError, match="A, B"):
        data["C"]
    with pytest.raises(pp.DataError, match="System"):
        pp.Dataset([[1, 2]])


def test_a_tied_failure_sees_the_stress_left_by_the_first():
    spells = cut_into_spells([pp.System(), pp.System([3, 3, 7], end=10, load=12, components=4, damage=5)])
    assert spells.wait.tolist() == [3, 0, 4, 3]
    assert spells.failed.tolist() == [True, True, True, False]
    assert spells.state.stress.tolist() == [3, 4, 6, 12]
    assert spells.state.damage.tolist() == [5, 14, 14, 38]


def test_damage_keeps_its_digits_among_systems_of_any_size():
    systems = [
        pp.System(1e12 * np.arange(1, 200)),
        *[pp.System([1e-9, 3e-9])] * 50,
        pp.System([1, 2], end=9, components=2),
    ]
    spells = cut_into_spells(systems)
    assert_allclose(spells.state.damage[:-2], spells.state.start[:-2], rtol=1e-14)
    assert spells.failed.all()


def test_planned_stops():
    spent, watched = pp.System([1, 2], components=2), pp.System([1], end=5, components=2)
    assert np.array(planned_stops([spent, watched, spent.replace(end=9)])).tolist() == [[2, 2, 2], [5, 5, 9]]
    assert np.array(planned_stops([pp.System([1]), pp.System(end=5)])).tolist() == [[1, 1], [5, 5]]
    assert np.array(planned_stops([pp.System([1]), pp.System([1, 2], end=5)])).tolist() == [[1, np.inf], [np.inf, 5]]
