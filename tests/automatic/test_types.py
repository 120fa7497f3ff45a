"""Models with types against pooled ones, and systems that end."""

import numpy as np
import pytest

import pointproc as pp
from pointproc.automatic.candidates import with_resolutions
from pointproc.forecasting.drift.type_shares import TypeShares

CONSTANT = pp.Renewal("expon")
EACH = pp.Competing({"stay": CONSTANT, "death": CONSTANT}, terminal="death")


@pytest.fixture(scope="module")
def patients():
    """Stays at the rate 1, and death at the rate 1/4."""
    data = pp.simulate(EACH, [1, 4], [pp.System(name=str(i)) for i in range(150)], horizon=4, rng=0)
    return pp.Dataset([x.replace(end=x.times[-1]) if "death" in x.types else x for x in data])


def labelled(names, systems=12, rng=0):
    """A steady fleet whose failures get these types at random."""
    generator = np.random.default_rng(rng)
    times, names = generator.uniform(0, 10, len(names)), generator.permutation(np.array(names, dtype=object))
    rows = (sorted(zip(times[i::systems], names[i::systems], strict=True)) for i in range(systems))
    return pp.Dataset(
        [pp.System([t for t, _ in x], types=[k for _, k in x], end=10, name=str(i)) for i, x in enumerate(rows)]
    )


def test_a_constant_rate_with_shares_is_a_constant_rate_for_each_type(patients):
    ranking = pp.rank_models({"pooled": CONSTANT, "typed": EACH}, patients, check=False)
    one, other = ranking.rows()
    assert all(one[key] == pytest.approx(other[key]) for key in ("parameters", "log_likelihood", "aic"))
    assert "constant share" in ranking.notes[0] and "leave out the failures' types" in ranking["pooled"].fit.summary()
    alone = pp.rank_models({"pooled": CONSTANT}, patients, check=False)
    assert alone["pooled"].aic == alone["pooled"].fit.aic and not alone.notes


def test_twins_share_the_weight_whatever_is_on_record_after_death(patients):
    auto = pp.AutoPredictor({"pooled": CONSTANT, "typed": EACH}, drift=False)
    data = pp.Dataset([x.replace(end=4) for x in patients])
    assert [x.weight for x in auto.ranking(data).values()] == pytest.approx([0.5, 0.5], abs=1e-3)
    new = pp.System([1, 2, 3], types=["stay"] * 3, end=3.5)
    assert auto._belief(data, new).shares == pytest.approx([0.5, 0.5], abs=0.02)


@pytest.mark.parametrize("model", [CONSTANT, EACH])
def test_nothing_is_counted_after_death(patients, model):
    auto, dead = pp.AutoPredictor([model], drift=False), next(x for x in patients if "death" in x.types)
    time = sum(x.end for x in patients)
    stays, deaths = (sum(x.types.count(name) for x in patients) / time for name in ("stay", "death"))
    counts, dying = auto.predict_counts(patients, [dead, pp.System()], 8), -np.expm1(-8 * deaths)
    assert counts.by_system.upper[0] == 0 and "'death' is taken to end" in " ".join(counts.notes)
    assert counts.by_type["death"].mean == pytest.approx(dying, rel=0.02)
    assert counts.by_type["stay"].mean == pytest.approx(dying * stays / deaths, rel=0.04)
    assert (sum(x.draws for x in counts.by_type.values()) == counts.draws).all()
    # Four failures in five are survived, so a third comes in 64% of the futures, and a sixth in 33%.
    assert np.isinf(auto.predict(patients, pp.System(), [1, 3, 6]).median).tolist() == [False, False, True]
    with pytest.raises(pp.ArgumentError, match="has ended"):
        auto.predict(patients, dead, dead.n_failures + 1)


def test_terminal_types_can_be_stated(patients):
    dead = next(x for x in patients if "death" in x.types)
    assert pp.AutoPredictor([CONSTANT], drift=False, terminal=()).predict_counts(patients, dead, 1).mean > 1
    with pytest.raises(pp.DataError, match="after its failure of the terminal type 'stay'"):
        pp.AutoPredictor(terminal="stay").ranking(patients)
    with pytest.raises(pp.ArgumentError, match="must agree"):
        pp.AutoPredictor([EACH], terminal=()).ranking(patients)
    assert "no failure of the terminal type 'dead'" in str(
        pp.AutoPredictor([CONSTANT], terminal="dead").ranking(patients)
    )


def test_the_recent_rate_knows_types_and_death(patients):
    counts = pp.RecentRate().predict_counts(patients, patients, 100, rng=0)
    alive = sum("death" not in x.types for x in patients)
    assert counts.by_type["death"].median == alive == np.count_nonzero(counts.by_system.mean)


def test_the_tick_reaches_each_types_model():
    data = pp.Dataset([pp.System([1, 1, 3], types=["a", "a", "b"], end=5)])
    (model,) = with_resolutions({"": pp.Frailty(pp.Competing({"a": pp.Renewal("gamma")}))}, data).values()
    assert model.model.models["a"].resolution == with_resolutions({"": pp.Renewal("gamma")}, data)[""].resolution > 0


def test_shares_follow_a_type_that_drifts_and_no_other():
    times, generator = np.arange(1000) + 0.5, np.random.default_rng(0)
    for chances, has_moved in (np.full(1000, 0.8), False), (np.where(times < 800, 0.2, 0.8), True):
        data = pp.Dataset([pp.System(times, types=np.where(generator.random(1000) < chances, "a", "b"))])
        shares = TypeShares.drifting(data, ("a", "b"), 50)
        assert shares.have_moved == has_moved
        assert shares.split(np.full(2000, 100), np.ones(2, bool), generator)[:, 0].mean() == pytest.approx(80, abs=7)


@pytest.mark.slow
def test_lifetimes_with_two_modes_are_told_apart():
    model = pp.Competing({"early": pp.IndependentWeibull(), "worn": pp.IndependentWeibull()}, ["early", "worn"])
    truth = {"early.scale": 30, "early.shape": 0.6, "worn.scale": 10, "worn.shape": 5}
    data = pp.simulate(
        model, [truth[x.name] for x in model.parameters], [pp.System(components=1)] * 80, horizon=9, rng=0
    )
    counts = (auto := pp.AutoPredictor()).predict_counts(data, data, 2)
    assert auto.ranking(data).best.endswith("for each type")
    assert counts.by_type["worn"].mean > 8 * counts.by_type["early"].mean


@pytest.mark.slow
def test_a_rare_type_gets_a_constant_rate_and_a_new_one_joins_the_data():
    data, auto = labelled(["a"] * 9 + ["b"], systems=2), pp.AutoPredictor()
    assert auto.ranking(data)["power law for each type"].fit.model.models == {"a": pp.PowerLaw(), "b": CONSTANT}
    stranger = pp.System([1], types=["c"], end=3)
    assert auto._belief(data, stranger).average.ranking["power law for each type"].fit.model.types == ("a", "b", "c")
    unwatched = auto._average(data, [stranger.replace(entry=3)]).ranking
    assert "new to the data" in unwatched.left_out["the models with types"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "reason"),
    [
        (["a", "b", None] * 12, "need the type of every failure"),
        (list("abcdefghij") * 2 + ["a"] * 20, "more than 6 types"),
        ([f"t{i}" for i in range(40)], "more than 30 types"),
    ],
)
def test_awkward_types_are_counted_and_what_is_missing_is_named(names, reason):
    data, auto = labelled(names), pp.AutoPredictor()
    counts = auto.predict_counts(data, data, 2)
    assert tuple(counts.by_type) == data.types and reason in " ".join(counts.notes)
    assert counts.lower < len(names) / 5 < counts.upper
    assert len(data.types) > 30 or auto.ranking(data)["power law for each type"].fit


@pytest.mark.slow
def test_the_report_leaves_out_the_dead(patients, tmp_path, monkeypatch):
    monkeypatch.setattr("pointproc.automatic.predictor.models_for", lambda *_, **__: {"pooled": CONSTANT})
    result = pp.report(patients[:40], tmp_path / "page.html", 1)
    assert {row["system"] for row in result.rows()} == {x.name for x in patients[:40] if "death" not in x.types}
    assert all(x in result.summary() for x in ("By type: stay", "leaves out failures of type death", "no clear sign"))


@pytest.mark.slow
def test_a_study_of_systems_that_die():
    design = pp.Design([pp.System()] * 30, horizon=4, target=pp.System(), predict=1)
    predictors = {"auto": pp.AutoPredictor([CONSTANT, EACH], drift=False), "recent": pp.RecentRate()}
    result = pp.Study(EACH, [1, 4], design, predictors=predictors).run(10, rng=0)
    assert all(result[name].n == 10 and result[name].coverage > 0.6 for name in predictors)


def test_no_fold_asks_what_follows_death(patients):
    score = pp.cross_validate({"": pp.RecentRate()}, some := patients[:12])[""]
    assert (score.n, score.failed) == (some.n_failures + sum("death" not in x.types for x in some), 0)
    assert not any("end at a failure" in note for note in pp.backtest({"": pp.RecentRate()}, some, 1).notes)
