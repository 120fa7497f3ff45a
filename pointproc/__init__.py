"""Inference and prediction for point processes.

Write one formula, and get every estimator, confidence region and prediction interval. The
public interface is what this module, ``toolkit``, ``modelkit``, ``textbook``, ``datasets``, ``plot`` and ``testing``
list in ``__all__``.
"""

from pointproc import _moved, datasets, modelkit, plot, testing, textbook, toolkit
from pointproc._base.errors import (
    ArgumentError,
    DataError,
    DeclinedError,
    EstimationError,
    ModelError,
    PointprocError,
    PointprocWarning,
)
from pointproc._base.notes import Note
from pointproc._base.version import __version__
from pointproc.automatic.candidates import standard_models
from pointproc.automatic.predictor import AutoPredictor
from pointproc.data.change import Change
from pointproc.data.coarse_clock import CoarseClock, coarse_clock
from pointproc.data.dataset import Dataset
from pointproc.data.event_types import UnknownTypeError
from pointproc.data.system import System
from pointproc.diagnostics.bad_actors import alarms, bad_actors
from pointproc.diagnostics.confidence_intervals import delta_confidence_interval, profile_intervals
from pointproc.diagnostics.cumulative_incidence import CumulativeIncidence, IncidenceCurve, cumulative_incidence
from pointproc.diagnostics.fleet_drift import FleetDrift, fleet_drift
from pointproc.diagnostics.hypothesis_tests import HypothesisTest, likelihood_ratio_test, sign_depth_test, wald_test
from pointproc.diagnostics.intensity_band import IntensityBand, intensity_band
from pointproc.diagnostics.mean_cumulative import MeanCumulative, mean_cumulative
from pointproc.diagnostics.qq_band import QQBand, qq_band
from pointproc.diagnostics.residuals import Residuals, hazard_residuals
from pointproc.diagnostics.system_ratios import SystemRatios
from pointproc.diagnostics.trend import trend_test
from pointproc.estimators.base import Estimator
from pointproc.estimators.bayes import Bayes
from pointproc.estimators.maximum_depth import MaximumDepth
from pointproc.estimators.maximum_likelihood import MaximumLikelihood
from pointproc.estimators.minimum_distance import MinimumDistance
from pointproc.estimators.robust_likelihood import RobustLikelihood
from pointproc.evaluation.backtest import Backtest, backtest
from pointproc.evaluation.comparison import Comparison
from pointproc.evaluation.contamination import (
    Contamination,
    ExtremeHazards,
    LongOrShortWaits,
    LongWaits,
    ShortWaits,
    SpreadHazards,
)
from pointproc.evaluation.cross_validation import cross_validate
from pointproc.evaluation.design import Design
from pointproc.evaluation.differences import ScoreDifference
from pointproc.evaluation.predictor_score import PredictorScore
from pointproc.evaluation.ranking import ModelRanking, RankedModel, rank_models
from pointproc.evaluation.scores import interval_score
from pointproc.evaluation.study import Study
from pointproc.evaluation.study_result import Performance, StudyResult
from pointproc.forecasting.count_prediction import CountPrediction
from pointproc.forecasting.counts import predict_counts
from pointproc.forecasting.distribution import PredictiveDistribution
from pointproc.forecasting.failure_distribution import FailureDistribution
from pointproc.forecasting.hypoexponential import Hypoexponential
from pointproc.forecasting.mark_total import MarkTotal
from pointproc.forecasting.prediction import Prediction
from pointproc.forecasting.type_chances import TypeChances, type_chances
from pointproc.inference.fit import Fit
from pointproc.inference.objective.sign_depth import sign_depth, sign_depth_critical_value, sign_depth_pvalue
from pointproc.inference.posterior.bayes_fit import BayesFit
from pointproc.inference.robust_fit import RobustFit
from pointproc.intervals.base import PredictionInterval
from pointproc.intervals.calibrated import CalibratedInterval
from pointproc.intervals.conformal import ConformalInterval
from pointproc.intervals.delta import DeltaInterval
from pointproc.intervals.plug_in import PlugInInterval
from pointproc.intervals.posterior_predictive import PosteriorPredictiveInterval
from pointproc.intervals.union import UnionInterval
from pointproc.io.read import read
from pointproc.models.base import BirthProcess, IntensityModel
from pointproc.models.competing import Competing
from pointproc.models.multi_type import MultiTypeModel
from pointproc.models.parameter import Parameter
from pointproc.models.penalty import Penalty
from pointproc.models.plugins.additive_damage import AdditiveDamage
from pointproc.models.plugins.basquin import BasquinW
from pointproc.models.plugins.etas import ETAS
from pointproc.models.plugins.frailty import Frailty
from pointproc.models.plugins.hawkes import Hawkes
from pointproc.models.plugins.imperfect_repair import ImperfectRepair
from pointproc.models.plugins.independent_weibull import IndependentWeibull
from pointproc.models.plugins.multiplicative_damage import MultiplicativeDamage
from pointproc.models.plugins.mutual_hawkes import MutualHawkes
from pointproc.models.plugins.power_law import PowerLaw
from pointproc.models.plugins.proportional import Proportional
from pointproc.models.plugins.renewal import Renewal
from pointproc.models.plugins.seasonal import Seasonal
from pointproc.models.plugins.spline import Spline
from pointproc.models.plugins.trend_renewal import TrendRenewal
from pointproc.models.self_exciting import SelfExciting
from pointproc.models.state import State
from pointproc.models.wrapper import Wrapper
from pointproc.predictors.base import Predictor
from pointproc.predictors.model_predictor import ModelPredictor
from pointproc.predictors.recent_rate import RecentRate
from pointproc.predictors.weibull import WeibullOrderStatistic
from pointproc.process.likelihood import log_likelihood
from pointproc.process.simulation.systems import simulate
from pointproc.regions.base import ConfidenceRegion
from pointproc.regions.credible import CredibleRegion
from pointproc.regions.likelihood_ratio import LikelihoodRatioRegion
from pointproc.regions.sign_depth import SignDepthRegion
from pointproc.regions.wald import WaldRegion
from pointproc.report.result import Report, report
from pointproc.sets.base import ParameterSet
from pointproc.storage.fit_file import load_fit, save_fit

__all__ = [
    "ETAS",
    "AdditiveDamage",
    "ArgumentError",
    "AutoPredictor",
    "Backtest",
    "BasquinW",
    "Bayes",
    "BayesFit",
    "BirthProcess",
    "CalibratedInterval",
    "Change",
    "CoarseClock",
    "Comparison",
    "Competing",
    "ConfidenceRegion",
    "ConformalInterval",
    "Contamination",
    "CountPrediction",
    "CredibleRegion",
    "CumulativeIncidence",
    "DataError",
    "Dataset",
    "DeclinedError",
    "DeltaInterval",
    "Design",
    "EstimationError",
    "Estimator",
    "ExtremeHazards",
    "FailureDistribution",
    "Fit",
    "FleetDrift",
    "Frailty",
    "Hawkes",
    "Hypoexponential",
    "HypothesisTest",
    "ImperfectRepair",
    "IncidenceCurve",
    "IndependentWeibull",
    "IntensityBand",
    "IntensityModel",
    "LikelihoodRatioRegion",
    "LongOrShortWaits",
    "LongWaits",
    "MarkTotal",
    "MaximumDepth",
    "MaximumLikelihood",
    "MeanCumulative",
    "MinimumDistance",
    "ModelError",
    "ModelPredictor",
    "ModelRanking",
    "MultiTypeModel",
    "MultiplicativeDamage",
    "MutualHawkes",
    "Note",
    "Parameter",
    "ParameterSet",
    "Penalty",
    "Performance",
    "PlugInInterval",
    "PointprocError",
    "PointprocWarning",
    "PosteriorPredictiveInterval",
    "PowerLaw",
    "Prediction",
    "PredictionInterval",
    "PredictiveDistribution",
    "Predictor",
    "PredictorScore",
    "Proportional",
    "QQBand",
    "RankedModel",
    "RecentRate",
    "Renewal",
    "Report",
    "Residuals",
    "RobustFit",
    "RobustLikelihood",
    "ScoreDifference",
    "Seasonal",
    "SelfExciting",
    "ShortWaits",
    "SignDepthRegion",
    "Spline",
    "SpreadHazards",
    "State",
    "Study",
    "StudyResult",
    "System",
    "SystemRatios",
    "TrendRenewal",
    "TypeChances",
    "UnionInterval",
    "UnknownTypeError",
    "WaldRegion",
    "WeibullOrderStatistic",
    "Wrapper",
    "__version__",
    "alarms",
    "backtest",
    "bad_actors",
    "coarse_clock",
    "cross_validate",
    "cumulative_incidence",
    "datasets",
    "delta_confidence_interval",
    "fleet_drift",
    "hazard_residuals",
    "intensity_band",
    "interval_score",
    "likelihood_ratio_test",
    "load_fit",
    "log_likelihood",
    "mean_cumulative",
    "modelkit",
    "plot",
    "predict_counts",
    "profile_intervals",
    "qq_band",
    "rank_models",
    "read",
    "report",
    "save_fit",
    "sign_depth",
    "sign_depth_critical_value",
    "sign_depth_pvalue",
    "sign_depth_test",
    "simulate",
    "standard_models",
    "testing",
    "textbook",
    "toolkit",
    "trend_test",
    "type_chances",
    "wald_test",
]

_moved.keep_former_homes()
