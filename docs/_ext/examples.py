"""The gallery's entries: for each built-in model, the code that simulates its picture."""

from typing import NamedTuple


class Example(NamedTuple):
    """``code`` sets ``model``, ``theta`` and ``data``. ``source`` is what the model's docstring cites.

    ``caption`` explains the picture, and ``alt`` describes it for a reader who cannot see it.
    """

    group: str
    idea: str
    source: str | None
    code: str
    caption: str
    alt: str


EXAMPLES = {
    "PowerLaw": Example(
        "Trend and repair",
        "The intensity is a power of the age.",
        "Crow (1975)",
        """
        model, theta = pp.PowerLaw(), [2.5, 1.8]
        data = pp.simulate(model, theta, pp.System(), horizon=10, rng=1)
        """,
        "With a shape above 1 the intensity rises with age. A failure does not change it.",
        "The intensity rises smoothly from 0 to about 2, and the failures grow denser.",
    ),
    "Spline": Example(
        "Trend and repair",
        "The intensity is any smooth function of the age.",
        "Eilers and Marx (1996)",
        """
        model, theta = pp.Spline([0, 2.5, 5, 7.5, 10]), [2.0, 0.5, -0.8, -1.0, -0.5, 0.8, 1.5]
        data = pp.simulate(model, theta, pp.System(), horizon=10, rng=1)
        """,
        "A bathtub: early failures, a quiet middle age, then wear. A fit chooses the shape and its smoothness.",
        "The intensity falls, lies low and rises again, in a U. Failures occur only at its two ends.",
    ),
    "Renewal": Example(
        "Trend and repair",
        "Each repair makes the system as good as new.",
        None,
        """
        model, theta = pp.Renewal("weibull_min"), [2.5, 1.5]
        data = pp.simulate(model, theta, pp.System(), horizon=10, rng=1)
        """,
        "The intensity starts again from zero after each failure, along the same curve.",
        "A sawtooth: the intensity rises along one curve, and returns to 0 at each failure.",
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
        "A sawtooth whose low points climb: each failure lowers the intensity, but not to 0.",
    ),
    "BasquinW": Example(
        "Load sharing",
        "The surviving components share the load.",
        "Müller and Meyer (2022), and Leckey et al. (2020)",
        """
        model, theta = pp.BasquinW(time_scale=1), [1.0, 2.0]
        data = pp.simulate(model, theta, pp.System(load=10, components=10), failures=6, rng=2)
        """,
        "Each failure raises the stress on the survivors, and the intensity steps up.",
        "A rising staircase: the intensity is flat between failures, and each step is higher than the last.",
    ),
    "MultiplicativeDamage": Example(
        "Load sharing",
        "Accumulated damage multiplies the intensity.",
        "Müller and Meyer (2022)",
        """
        model, theta = pp.MultiplicativeDamage(time_scale=5), [0.0, 2.0, 0.6]
        data = pp.simulate(model, theta, pp.System(load=10, components=10), failures=6, rng=2)
        """,
        "The intensity starts at zero, grows with the damage, and steps up at each failure.",
        "The intensity starts at 0, slopes upwards between failures, and jumps up further at each one.",
    ),
    "AdditiveDamage": Example(
        "Load sharing",
        "Accumulated damage adds to the stress.",
        "Müller and Meyer (2022)",
        """
        model, theta = pp.AdditiveDamage(time_scale=5), [0.0, 2.0, 0.5]
        data = pp.simulate(model, theta, pp.System(load=10, components=10), failures=6, rng=2)
        """,
        "The intensity starts above zero, grows with the damage, and steps up at each failure.",
        "The intensity starts at 0.2, rises in a straight line between failures, and jumps up at each one.",
    ),
    "IndependentWeibull": Example(
        "Load sharing",
        "For comparison: the components fail independently.",
        "Hsieh (1997), for its prediction intervals",
        """
        model, theta = pp.IndependentWeibull(), [8.0, 2.5]
        data = pp.simulate(model, theta, pp.System(components=8), failures=7, rng=2)
        """,
        "The components age, but each failure leaves one fewer to fail, so the intensity steps down.",
        "The intensity rises between failures and drops at each one, on a path that climbs and levels off.",
    ),
    "Hawkes": Example(
        "Self-exciting",
        "Each event raises the intensity for a while.",
        "Hawkes (1971)",
        """
        model, theta = pp.Hawkes(), [0.5, 1.0, 1.8]
        data = pp.simulate(model, theta, pp.System(), horizon=20, rng=1)
        """,
        "The intensity jumps at each event and decays to the baseline, so events come in clusters.",
        "Spikes that decay to a baseline of 0.5. In a cluster of events they pile up to about 3.5.",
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
        "After a quiet start come dense spikes of very different heights, up to 14, which slowly die down.",
    ),
    "Competing": Example(
        "Several types",
        "Competing risks, with a model for each type of failure.",
        None,
        """
        model = pp.Competing({"seal": pp.Renewal("weibull_min"), "bearing": pp.PowerLaw()})
        theta = [2.5, 2.0, 5.0, 2.0]
        data = pp.simulate(model, theta, pp.System(), horizon=10, rng=1)
        """,
        "A new seal renews only the seal, while the bearing keeps its age. The thin line is the sum.",
        "The bearing's intensity is a rising line and the seal's a sawtooth. Their sum lies above both.",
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
        "Both intensities spike in the same clusters of events. The south's starts lower and spikes higher.",
    ),
    "Proportional": Example(
        "Extensions of any model",
        "Covariates multiply the intensity.",
        "Andersen and Gill (1982)",
        """
        model, theta = pp.Proportional(pp.PowerLaw(), ["heat"]), [2.0, 1.3, 1.2]
        plan = [pp.Change(4, covariates={"heat": 1}), pp.Change(7, covariates={"heat": 0})]
        system = pp.System(covariates={"heat": 0}, changes=plan, end=0)
        data = pp.simulate(model, theta, system, horizon=10, rng=1)
        """,
        "A power law, multiplied by 3.3 while the heat is on, from time 4 to time 7.",
        "A slowly rising intensity that jumps to over three times its level at time 4, and back at time 7.",
    ),
    "Frailty": Example(
        "Extensions of any model",
        "Heterogeneous systems, each with a random factor.",
        "Lawless (1987)",
        """
        model, theta = pp.Frailty(pp.PowerLaw()), [1.0, 1.0, 0.8]
        data = pp.simulate(model, theta, pp.System(), horizon=6, rng=2)
        """,
        "The fleet's mean rate is 1. Each failure suggests a frail system, and each quiet period a sound one.",
        "The intensity starts at 1, jumps at each failure and sinks in between, and settles near 2.5.",
    ),
    "TrendRenewal": Example(
        "Extensions of any model",
        "Failures come in bursts, or regularly, around a trend.",
        "Lindqvist, Elvebakk and Heggland (2003)",
        """
        model, theta = pp.TrendRenewal(pp.PowerLaw()), [2.5, 1.6, 2.5]
        data = pp.simulate(model, theta, pp.System(), horizon=10, rng=1)
        """,
        "A dispersion above 1 makes the times between failures regular, while the power law shortens them.",
        "A sawtooth that returns to 0 at each failure. Its teeth grow steeper and narrower with time.",
    ),
    "Seasonal": Example(
        "Extensions of any model",
        "The intensity varies with the time of year.",
        None,
        """
        model, theta = pp.Seasonal(pp.PowerLaw()), [150.0, 1.3, 1.0, 0.3]
        system = pp.System(origin="2021-07-01", unit="days")
        data = pp.simulate(model, theta, system, horizon=1200, rng=1)
        """,
        "A power law, times a yearly wave that peaks in January at 8 times its level in July.",
        "Three yearly waves, each higher than the last. Most failures occur near the peaks.",
    ),
}
