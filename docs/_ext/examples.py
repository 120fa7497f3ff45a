"""The gallery's entries: for each built-in model, the code that simulates its picture."""

from typing import NamedTuple


class Example(NamedTuple):
    """``code`` sets ``model``, ``theta`` and ``data``. ``source`` is what the model's docstring cites."""

    group: str
    idea: str
    source: str | None
    code: str
    caption: str


EXAMPLES = {
    "PowerLaw": Example(
        "Trend and repair",
        "The rate follows the age alone.",
        "Crow (1975)",
        """
        model, theta = pp.PowerLaw(), [2.5, 1.8]
        data = pp.simulate(model, theta, pp.System(), horizon=10, rng=1)
        """,
        "With a shape above 1 the intensity rises with age. A failure does not change it.",
    ),
    "Spline": Example(
        "Trend and repair",
        "Any smooth curve of age.",
        "Eilers and Marx (1996)",
        """
        model, theta = pp.Spline([0, 2.5, 5, 7.5, 10]), [2.0, 0.5, -0.8, -1.0, -0.5, 0.8, 1.5]
        data = pp.simulate(model, theta, pp.System(), horizon=10, rng=1)
        """,
        "A bathtub: early failures, a quiet middle age, then wear. A fit chooses the shape and its smoothness.",
    ),
    "Renewal": Example(
        "Trend and repair",
        "Each repair is as good as new.",
        None,
        """
        model, theta = pp.Renewal("weibull_min"), [2.5, 1.5]
        data = pp.simulate(model, theta, pp.System(), horizon=10, rng=1)
        """,
        "The intensity starts again from zero after each failure, along the same curve.",
    ),
    "ImperfectRepair": Example(
        "Trend and repair",
        "Each repair takes away some age.",
        "Kijima (1989)",
        """
        model, theta = pp.ImperfectRepair("last"), [2.0, 2.5, 0.8]
        data = pp.simulate(model, theta, pp.System(), horizon=10, rng=1)
        """,
        "Each repair undoes 80% of the ageing since the last one. The rest adds up.",
    ),
    "BasquinW": Example(
        "Load sharing",
        "The survivors carry the load.",
        "Müller and Meyer (2022), and Leckey et al. (2020)",
        """
        model, theta = pp.BasquinW(time_scale=1), [1.0, 2.0]
        data = pp.simulate(model, theta, pp.System(load=10, components=10), failures=6, rng=2)
        """,
        "Each failure raises the stress on the survivors, and the intensity steps up.",
    ),
    "MultiplicativeDamage": Example(
        "Load sharing",
        "Damage multiplies the rate.",
        "Müller and Meyer (2022)",
        """
        model, theta = pp.MultiplicativeDamage(time_scale=5), [0.0, 2.0, 0.6]
        data = pp.simulate(model, theta, pp.System(load=10, components=10), failures=6, rng=2)
        """,
        "The intensity starts at zero, grows with the damage, and steps up at each failure.",
    ),
    "AdditiveDamage": Example(
        "Load sharing",
        "Damage adds to the stress.",
        "Müller and Meyer (2022)",
        """
        model, theta = pp.AdditiveDamage(time_scale=5), [0.0, 2.0, 0.5]
        data = pp.simulate(model, theta, pp.System(load=10, components=10), failures=6, rng=2)
        """,
        "The intensity starts above zero, grows with the damage, and steps up at each failure.",
    ),
    "IndependentWeibull": Example(
        "Load sharing",
        "The baseline: no load is shared.",
        "Hsieh (1997), for its prediction intervals",
        """
        model, theta = pp.IndependentWeibull(), [8.0, 2.5]
        data = pp.simulate(model, theta, pp.System(components=8), failures=7, rng=2)
        """,
        "The components age, but each failure leaves one fewer to fail, so the intensity steps down.",
    ),
    "Hawkes": Example(
        "Self-exciting",
        "Each event raises the rate for a while.",
        "Hawkes (1971)",
        """
        model, theta = pp.Hawkes(), [0.5, 1.0, 1.8]
        data = pp.simulate(model, theta, pp.System(), horizon=20, rng=1)
        """,
        "The intensity jumps at each event and decays to the baseline, so events come in clusters.",
    ),
    "ETAS": Example(
        "Self-exciting",
        "Large shocks have more aftershocks.",
        "Ogata (1988)",
        """
        model, theta = pp.ETAS(reference=4), [0.4, 0.08, 0.2, 1.2, 1.3]
        magnitudes = {"magnitude": [4.0, 4.0, 4.2, 4.5, 5.0, 5.8]}
        data = pp.simulate(model, theta, pp.System(), horizon=20, marks=magnitudes, rng=1)
        """,
        "The jump at an event grows with its magnitude, and fades as a power of the time since.",
    ),
    "Competing": Example(
        "Several types",
        "A model for each type of failure.",
        None,
        """
        model = pp.Competing({"seal": pp.Renewal("weibull_min"), "bearing": pp.PowerLaw()})
        theta = [2.5, 2.0, 5.0, 2.0]
        data = pp.simulate(model, theta, pp.System(), horizon=10, rng=1)
        """,
        "A new seal renews only the seal, while the bearing ages on. The thin line is the sum.",
    ),
    "MutualHawkes": Example(
        "Several types",
        "Events of one type set off others.",
        "Hawkes (1971)",
        """
        model, theta = pp.MutualHawkes(["north", "south"]), [0.4, 0.1, 0.2, 0.0, 0.6, 0.2, 1.5]
        data = pp.simulate(model, theta, pp.System(), horizon=20, rng=1)
        """,
        "An event in the north raises both intensities, and one in the south only its own. The thin line is the sum.",
    ),
    "Proportional": Example(
        "Around any model",
        "Covariates scale the rate.",
        "Andersen and Gill (1982)",
        """
        model, theta = pp.Proportional(pp.PowerLaw(), ["heat"]), [2.0, 1.3, 1.2]
        plan = [pp.Change(4, covariates={"heat": 1}), pp.Change(7, covariates={"heat": 0})]
        system = pp.System(covariates={"heat": 0}, changes=plan, end=0)
        data = pp.simulate(model, theta, system, horizon=10, rng=1)
        """,
        "A power law, multiplied by 3.3 while the heat is on, from time 4 to time 7.",
    ),
    "Frailty": Example(
        "Around any model",
        "Some systems are just worse.",
        "Lawless (1987)",
        """
        model, theta = pp.Frailty(pp.PowerLaw()), [1.0, 1.0, 0.8]
        data = pp.simulate(model, theta, pp.System(), horizon=6, rng=2)
        """,
        "Around a constant rate of 1. Each failure suggests a frail system, and each quiet stretch a sound one.",
    ),
    "TrendRenewal": Example(
        "Around any model",
        "Bursts or regular waits, on a trend.",
        "Lindqvist, Elvebakk and Heggland (2003)",
        """
        model, theta = pp.TrendRenewal(pp.PowerLaw()), [2.5, 1.6, 2.5]
        data = pp.simulate(model, theta, pp.System(), horizon=10, rng=1)
        """,
        "A dispersion above 1 makes the waits regular, while the power law shortens them.",
    ),
    "Seasonal": Example(
        "Around any model",
        "The rate follows the calendar.",
        None,
        """
        model, theta = pp.Seasonal(pp.PowerLaw()), [150.0, 1.3, 1.0, 0.3]
        system = pp.System(origin="2021-07-01", unit="days")
        data = pp.simulate(model, theta, system, horizon=1200, rng=1)
        """,
        "A power law, times a yearly wave that peaks in January at 8 times its level in July.",
    ),
}
