"""sinter's decoders by name, each compiled for the model that suits it."""

import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.decoding.graph import Graph
from qtower.engines.decoding.model import ErrorModel, bits_in
from qtower.support.errors import InputError, described, require_choice

Decode = Callable[[Array], Array]  # from bit-packed checks to bit-packed observables, as in sinter

MATCHING = ("pymatching", "pymatching-correlated", "fusion_blossom")
_LAST_RESORT = 1e-12  # the chance of an edge that is added only so that every syndrome has a matching


def _bposd(module: Any) -> object:
    return module.SinterBpOsdDecoder(max_iter=30, bp_method="ms", osd_method="osd_cs", osd_order=4)


# The module and package that each name needs, and for those that are not sinter's own, how to make the decoder.
_NEEDS = {
    "pymatching": ("pymatching", "pymatching"),
    "pymatching-correlated": ("pymatching", "pymatching"),
    "fusion_blossom": ("fusion_blossom", "fusion-blossom"),
    "hypergraph_union_find": ("mwpf", "mwpf"),
    "mw_parity_factor": ("mwpf", "mwpf"),
    "bposd": ("ldpc.sinter_decoders", "ldpc"),
    "chromobius": ("chromobius", "chromobius"),
    "tesseract": ("tesseract_decoder", "tesseract-decoder"),
}
_MAKERS: dict[str, Callable[[Any], object]] = {
    "bposd": _bposd,
    "chromobius": lambda module: module.sinter_decoders()["chromobius"],
    "tesseract": lambda module: module.TesseractSinterDecoder(),
}


def _users(name: str) -> object:
    """MODULE:NAME is a decoder, or a class or function that gives one, or gives a dict that holds just one."""
    module, _, attribute = name.partition(":")
    try:
        found = getattr(import_module(module), attribute)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise InputError(f"cannot load the decoder {name!r}: {error}. Its module must be on PYTHONPATH") from error
    if callable(found):
        found = found()
    return next(iter(found.values())) if isinstance(found, dict) and len(found) == 1 else found


def _named(name: str) -> object:
    import sinter

    if ":" in name:
        return _users(name)
    require_choice("decoder", name, [*sinter.BUILT_IN_DECODERS, *_MAKERS])
    module, package = _NEEDS.get(name, ("sinter", "sinter"))
    if find_spec(module.partition(".")[0]) is None:
        raise InputError(f"the decoder {name} is not installed: pip install {package}")
    return _MAKERS[name](import_module(module)) if name in _MAKERS else sinter.BUILT_IN_DECODERS[name]


@dataclass(frozen=True, eq=False)
class Decoder:
    """A name, or a user's own sinter.Decoder. One that goes by name is made afresh in each process."""

    name: str
    own: object = None

    def made(self) -> Any:
        found = _named(self.name) if self.own is None else self.own
        if not hasattr(found, "compile_decoder_for_dem") and not hasattr(found, "decode_via_files"):
            raise InputError(f"decoder must be a sinter.Decoder or the name of one, not {described(found)}")
        return found

    @property
    def takes_any_error(self) -> bool:
        return self.name not in MATCHING and (self.name in _NEEDS or self.name == "vacuous")


def decoder_from(given: object) -> Decoder:
    """A name, a sinter.Decoder, or a dict that gives one decoder a name, as sinter's `custom_decoders` do."""
    if isinstance(given, dict) and len(given) == 1:
        ((name, own),) = given.items()
        decoder = Decoder(str(name), own)
    else:
        decoder = Decoder(given) if isinstance(given, str) else Decoder(type(given).__name__, own=given)
    decoder.made()
    return decoder


def graph_text(model: ErrorModel, graph: Graph, rejecting: Array, *, with_unsplit: bool) -> str:
    """The split errors in stim's format. Of two edges on the same checks a matcher keeps the first: the likelier."""
    mask = 2**graph.checks - 1
    likeliest = {edge & mask: edge for edge in sorted(graph.edges, key=graph.edges.__getitem__)}
    is_lesser = {edge: likeliest[edge & mask] != edge for edge in graph.edges}
    errors = sorted(graph.split, key=lambda error: any(is_lesser[edge] for edge in error[1]))
    bounded = Counter(graph.parts.roots[next(bits_in(ends))] for ends in likeliest if ends.bit_count() == 1)
    for check, root in enumerate(graph.parts.roots):
        if check == root and not bounded[root] and not rejecting[check]:
            errors.append((_LAST_RESORT, [1 << check]))
    if with_unsplit:
        errors += [(chance, [symptom]) for symptom, chance in graph.unsplit.items()]
    return model.text(errors)


def _through_files(decoder: Any, model: Any) -> Decode:
    def decode(syndromes: Array) -> Array:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            model.to_file(folder / "model.dem")
            syndromes.tofile(folder / "checks.b8")
            decoder.decode_via_files(
                num_shots=len(syndromes),
                num_dets=model.num_detectors,
                num_obs=model.num_observables,
                dem_path=folder / "model.dem",
                dets_b8_in_path=folder / "checks.b8",
                obs_predictions_b8_out_path=folder / "observables.b8",
                tmp_dir=folder,
            )
            return np.fromfile(folder / "observables.b8", np.uint8).reshape(len(syndromes), -1)

    return decode


def once_for_each(decode: Decode) -> Decode:
    """Decode each syndrome of a batch once, however many shots have it."""

    def decode_distinct(syndromes: Array) -> Array:
        distinct, copies = np.unique(syndromes, axis=0, return_inverse=True)
        return decode(distinct)[copies.ravel()]

    return decode_distinct


def compiled(decoder: Decoder, model: Any) -> Decode:
    """For a stim.DetectorErrorModel."""
    made = decoder.made()
    if not hasattr(made, "compile_decoder_for_dem"):
        return _through_files(made, model)
    try:
        ready = made.compile_decoder_for_dem(dem=model)
    except NotImplementedError:
        return _through_files(made, model)
    except ValueError as error:
        raise InputError(f"the decoder {decoder.name} cannot take this circuit's error model: {error}") from error
    return lambda syndromes: np.asarray(ready.decode_shots_bit_packed(bit_packed_detection_event_data=syndromes))
