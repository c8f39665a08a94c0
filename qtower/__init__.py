"""Magic-state distillation and codes with transversal gates, after Haah's towers of divisible codes.

The names here are the public API, and everything in a submodule is private. Each loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qtower.api.actions import logical_action as logical_action
    from qtower.api.building import distance as distance
    from qtower.api.building import lift as lift
    from qtower.api.building import search as search
    from qtower.api.building import shorten as shorten
    from qtower.api.building import tower as tower
    from qtower.api.circuits import compile_circuit as compile_circuit
    from qtower.api.circuits import export as export
    from qtower.api.circuits import to_qiskit as to_qiskit
    from qtower.api.circuits import to_stim as to_stim
    from qtower.api.costing import cost as cost
    from qtower.api.detecting import compile_detector_sampler as compile_detector_sampler
    from qtower.api.detecting import compile_sampler as compile_sampler
    from qtower.api.devices import decode as decode
    from qtower.api.devices import route as route
    from qtower.api.drawing import draw as draw
    from qtower.api.estimators import qdk_unit as qdk_unit
    from qtower.api.estimators import qre_factory as qre_factory
    from qtower.api.estimators import qualtran_factory as qualtran_factory
    from qtower.api.faults import faults as faults
    from qtower.api.gates import gates as gates
    from qtower.api.plotting import plot as plot
    from qtower.api.predicting import design as design
    from qtower.api.predicting import predict as predict
    from qtower.api.simulating import simulate as simulate
    from qtower.api.sinter_sampler import SinterSampler as SinterSampler
    from qtower.api.sweeping import sweep as sweep
    from qtower.api.targets import load as load
    from qtower.api.targets import save as save
    from qtower.api.verifying import verify as verify
    from qtower.circuit.model import Circuit as Circuit
    from qtower.circuit.noise import Noise as Noise
    from qtower.codes.code import CSSCode as CSSCode
    from qtower.codes.code import DivisibleCode as DivisibleCode
    from qtower.engines.counts import Statistics as Statistics
    from qtower.engines.rare.analysis import Faults as Faults
    from qtower.engines.shots import DetectorSampler as DetectorSampler
    from qtower.engines.shots import MeasurementSampler as MeasurementSampler
    from qtower.hardware.routed import Routed as Routed
    from qtower.pictures.drawing import Drawing as Drawing
    from qtower.prediction.design import DesignResult as DesignResult
    from qtower.prediction.factories.costs import Factory as Factory
    from qtower.prediction.predict import Prediction as Prediction
    from qtower.protocols.distance import Distance as Distance
    from qtower.protocols.protocol import Protocol as Protocol
    from qtower.protocols.protocol import Routine as Routine
    from qtower.support.errors import InputError as InputError
    from qtower.support.errors import NotFoundError as NotFoundError
    from qtower.verification.action import Action as Action
    from qtower.verification.report import Report as Report

__version__ = "0.1.0"

_MODULES = {
    "api.actions": ("logical_action",),
    "api.building": ("distance", "lift", "search", "shorten", "tower"),
    "api.circuits": ("compile_circuit", "export", "to_qiskit", "to_stim"),
    "api.costing": ("cost",),
    "api.detecting": ("compile_detector_sampler", "compile_sampler"),
    "api.devices": ("decode", "route"),
    "api.drawing": ("draw",),
    "api.estimators": ("qdk_unit", "qre_factory", "qualtran_factory"),
    "api.gates": ("gates",),
    "api.faults": ("faults",),
    "api.plotting": ("plot",),
    "api.predicting": ("design", "predict"),
    "api.simulating": ("simulate",),
    "api.sweeping": ("sweep",),
    "api.sinter_sampler": ("SinterSampler",),
    "api.targets": ("load", "save"),
    "api.verifying": ("verify",),
    "circuit.model": ("Circuit",),
    "circuit.noise": ("Noise",),
    "codes.code": ("CSSCode", "DivisibleCode"),
    "engines.counts": ("Statistics",),
    "pictures.drawing": ("Drawing",),
    "engines.rare.analysis": ("Faults",),
    "engines.shots": ("DetectorSampler", "MeasurementSampler"),
    "hardware.routed": ("Routed",),
    "prediction.design": ("DesignResult",),
    "prediction.factories.costs": ("Factory",),
    "prediction.predict": ("Prediction",),
    "protocols.distance": ("Distance",),
    "protocols.protocol": ("Protocol", "Routine"),
    "support.errors": ("InputError", "NotFoundError"),
    "verification.action": ("Action",),
    "verification.report": ("Report",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'qtower' has no attribute {name!r}")
        from qtower.support.arguments import public

        value = getattr(import_module(f"qtower.{_HOMES[name]}"), name)
        return globals().setdefault(name, value if isinstance(value, type) else public(value))

    def __dir__() -> list[str]:
        return __all__
