import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import pointproc as pp
from tests.support import ML

FAILED, SURVIVED = [12, 19, 26, 33, 37], [15, 28, 40, 45]


def units(status, named=True):
    rows = [(time, int(time in FAILED)) for time in FAILED + SURVIVED]
    return "system," * named + f"time,{status}\n" + "".join(f"u{t}," * named + f"{t},{flag}\n" for t, flag in rows)


def groups(quantity, named=False):
    rows = zip([12, 19, 26, 33, 40, 40], [1] * 5 + [0], [1, 2, 1, 3, 2, 60], strict=True)
    return (
        "system," * named
        + f"time,event,{quantity}\n"
        + "".join(f"g{t}{e}," * named + f"{t},{e},{n}\n" for t, e, n in rows)
    )


def weibull(data):
    return ML.fit(pp.IndependentWeibull(), data).theta


@pytest.mark.parametrize("status", ["E", "CNSR", "arrest", "susp"])
def test_a_status_under_any_name_is_named_until_it_is_mapped(read, warned, status):
    assert f"status, pass columns={{'event': '{status}'}}" in warned(units(status))[1]
    assert status in warned(units(status, False), layout="lifetimes")[1]
    with pytest.raises(pp.DataError, match=status):
        read(units(status, False))
    for data in (
        read(units(status), columns={"event": status}),
        read(units(status, False), columns={"event": status}, layout="lifetimes"),
    ):
        assert_allclose(weibull(data), [39.5096, 2.45608], rtol=1e-5)


@pytest.mark.parametrize("name", ["quantity", "count", "n", "freq", "batch size"])
def test_a_row_may_stand_for_several_units(read, warned, name):
    assert f"layout='lifetimes' and columns={{'quantity': '{name}'}}" in warned(groups(name, True))[1]
    data = read(groups(name), layout="lifetimes", columns={"quantity": name})
    assert (len(data), data.n_failures, {system.components for system in data}) == (69, 9, {1})
    assert_allclose(weibull(data), [87.7817, 2.50672], rtol=1e-5)
    unmapped, warnings = warned(groups(name), layout="lifetimes")
    assert (unmapped == data, name in warnings) == (name != "batch size", name != "quantity")


@pytest.mark.parametrize("name", ["entered", "start", "tl"])
@pytest.mark.parametrize("rows", ["A,5,1,2.5\nB,7,0,0\n", "A,5,1,2.5\nA,7,0,2.5\n", "A,5,1,2.5\nA,7,0,5\n"])
def test_late_entry_is_named(warned, name, rows):
    assert f"If '{name}' is an entry time" in warned(f"system,time,event,{name}\n{rows}")[1]


def test_every_unasked_covariate_is_named_where_anything_would_pass(read, warned):
    names = [f"c{index}" for index in range(15)]
    content = f"system,time,event,{','.join(names)}\nA,5,1{',-1.5' * 15}\n"
    data, warnings = warned(content)
    assert all(f"'{name}'" in warnings for name in names)
    assert (
        read(content, covariates=names)
        == data
        == pp.Dataset([read(content + content.split("\n")[1].replace("5,1", "5,0"))[0]])
    )


@pytest.mark.parametrize("rows", ["12,1\n15,0\n19,1\n28,0\n", "12,1\n15,0\n19,1\n"])
def test_a_plain_table_of_lifetimes_is_told_its_layout(read, rows):
    with pytest.raises(pp.DataError, match="layout='lifetimes'") as caught:
        read("time,event\n" + rows)
    assert "Remove" not in str(caught.value)


def test_survivors_of_one_age_do_not_become_one(warned):
    assert "layout='lifetimes'" in warned("time,event\n12,1\n40,0\n40,0\n")[1]
    assert warned("time,event\n12,1\n40,0\n40,0\n", components=3)[1] == ""


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("time,quantity\n1,2.5\n", {}, "Row 2: the quantity is 2.5"),
        ("time,quantity\n1,-1\n", {}, "Row 2: the quantity is -1"),
        ("time,quantity\n1,1\n2,\n", {}, "Row 3: the quantity is missing"),
        ("time,quantity\n1,1e12\n", {}, "limit of"),
        ("time,quantity\n1,inf\n", {}, "limit of"),
        ("time,components\n1,4\n", {}, "one component"),
        ("time,n,count\n1,4,2\n", {}, "looks like 'quantity'"),
        ("time\n1\n", {"gaps": True}, "gaps"),
    ],
)
def test_bad_lifetime_tables(read, content, options, message):
    with pytest.raises(pp.PointprocError, match=message):
        read(content, layout="lifetimes", **options)


def test_a_warranty_table_fits_as_scipy_fits_its_units(read, tmp_path):
    ages, failures, survivors = np.arange(1.0, 21), np.arange(1, 21), np.full(20, 500)
    rows = "".join(f"{t},1,{a}\n{t},0,{b}\n{t},0,0\n" for t, a, b in zip(ages, failures, survivors, strict=True))
    fit = ML.fit(pp.IndependentWeibull(), read("time,event,quantity\n" + rows, layout="lifetimes"))
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData(ages.repeat(failures), right=ages.repeat(survivors)), floc=0
    )
    assert_allclose(fit.theta, [scale, shape], rtol=1e-4)
    distribution = stats.weibull_min(fit.theta[1], scale=fit.theta[0])
    assert fit.log_likelihood == pytest.approx(
        failures @ distribution.logpdf(ages) + survivors @ distribution.logsf(ages), rel=1e-12
    )
    pp.save_fit(fit, tmp_path / "fit.json")
    assert pp.load_fit(tmp_path / "fit.json").data == fit.data
    assert (tmp_path / "fit.json").stat().st_size < 10_000


KINDS = [
    pp.System(end=2),
    pp.System([2]),
    pp.System(end=2, load=3),
    pp.System(end=2, damage=1),
    pp.System(end=2, components=4),
    pp.System([2], end=4),
    pp.System([2, 4], components=4),
]


@pytest.mark.parametrize(
    ("model", "theta"), [(pp.Hawkes(), [0.5, 0.3, 1]), (pp.MultiplicativeDamage(time_scale=1), [0.5, 2, 0.4])]
)
@given(runs=st.lists(st.tuples(st.sampled_from(KINDS), st.sampled_from([1, 2, 1200])), min_size=1, max_size=6))
def test_alike_units_count_as_often_as_they_occur(model, theta, runs):
    whole = pp.log_likelihood(model, theta, [system for kind, count in runs for system in [kind] * count])
    assert whole == pytest.approx(sum(count * pp.log_likelihood(model, theta, [kind]) for kind, count in runs))


SITES = "system,time,event,site\nA,1,1,South\nA,2,0,south\nA,1.5,1,South\nB,3,1,North\nC,4,1,West\nD,5,1,\n"


def test_text_becomes_indicators(read, warned):
    assert [dict(system.covariates) for system in read(SITES, covariates=["site"])] == [
        {"site=South": 1, "site=West": 0},
        {"site=South": 0, "site=West": 0},
        {"site=South": 0, "site=West": 1},
        {},
    ]
    assert "'site'" in warned(SITES)[1]
    assert "only one value" in warned("time,site\n1,North\n", covariates=["site"])[1]
    with pytest.raises(pp.DataError, match=r"'A', row 3.*changes"):
        read(SITES.replace("south", "North"), covariates=["site"])
    with pytest.raises(pp.DataError, match="'2O' is not a number"):
        read("system,time,heat\nA,1,10\nB,1,30\nC,1,2O\n", covariates=["heat"])


def test_spellings_that_look_alike(read, warned):
    content = "system,time,site\nA,1,Süd\nA,2,Su\u0308d\nB,1,Nord\n"
    assert read(content, covariates=["site"])["A"].covariates == {"site=Süd": 1}
    data, message = warned("system,time\nPump 1,1\npump 1,2\n")
    assert len(data) == 2
    assert "'Pump 1' and 'pump 1'" in message
    assert "no value" in warned("time,site\n1,\n", covariates=["site"])[1]


@pytest.mark.parametrize(
    ("content", "options", "text"),
    [
        ("time,event\n3,F\n4,F\n", {"layout": "lifetimes"}, "only F"),
        ("system,time,event,end\nA,3,1,9\nA,4,1,9\n", {}, "end of observation"),
        ("system,time,region\nA,3,EU\nB,4,NA\nC,5,APAC\n", {"covariates": ["region"]}, "NA in the column"),
    ],
)
def test_words_with_two_meanings_are_named(warned, content, options, text):
    assert text in warned(content, **options)[1]


def test_our_own_file_saved_again_with_an_index(read):
    data = pp.Dataset([pp.System([3], end=9, name=name, covariates={"n": 2.0}) for name in "Aa"])
    assert read(data.to_frame().to_csv()) == data
