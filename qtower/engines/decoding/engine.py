"""Counting the shots that are wrong after a decoder's correction."""

import threading
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.baseline import bit_columns, word_mask
from qtower.engines.counts import Counts
from qtower.engines.decoding.correction import Correctable
from qtower.engines.decoding.curve import gap_counts
from qtower.engines.decoding.decoders import MATCHING, Decoder, compiled, graph_text, once_for_each
from qtower.engines.decoding.gap import Gaps
from qtower.engines.decoding.graph import Graph, matching_graph
from qtower.engines.decoding.model import ErrorModel, accepted_errors, add_error, error_model
from qtower.engines.experiment import DERIVED, GIVEN, Experiment, Prepared, prepare
from qtower.engines.phase.detection import AddPhase
from qtower.engines.phase.tables import Rows, take_rows
from qtower.support.errors import InputError
from qtower.support.notices import warn
from qtower.support.rng import state_from

MOST_UNSPLIT = 0.02  # of the errors' summed probability. With more, matching is refused
_DRAWS_PER_BATCH = 16
_SLOW_BATCH = 2**12
_GAP_WORK = 2**20  # the checks, summed over a batch's sample of right shots


class NoMatchingError(InputError):
    """Too many of a circuit's errors do not split into edges."""


class Judged(NamedTuple):
    """The shots that no check rejects, and that the decoder does not discard."""

    syndromes: Array  # bit-packed
    predicted: Array  # the outputs, and then the logical Zs
    mistakes: Array  # the outputs that are wrong after the correction


def _no_matching(graph: Graph, name: str, decoder: Decoder) -> str:
    if decoder.name in MATCHING:
        remedy = "Use --decoder tesseract or bposd, which take any error"
    else:
        remedy = "The gap needs matching: leave out --gap"
    return (
        f"matching cannot serve {name}: {graph.awkward_share:.1%} of its errors, by probability, do not split into "
        f"edges of one or two detectors, and the limit is {MOST_UNSPLIT:.0%}. {remedy}, or reject on more detectors"
    )


class DecodingEngine:
    """`own_model` is a stim.DetectorErrorModel for the decoder to use in place of ours, on a Clifford circuit."""

    stand_in = False

    def __init__(self, experiment: Experiment, decoder: Decoder, *, own_model: Any = None, strict: bool = True) -> None:
        """Unless `strict`, a matching decoder runs with a warning where too many errors do not split."""
        checks = experiment.circuit.checks.shape[0]
        self._rejecting = np.ones(checks, np.bool_) if experiment.rejecting is None else experiment.rejecting
        self.correctable = correctable = Correctable(experiment.circuit, is_decoded=not self._rejecting.all())
        self._checks, self._outputs = correctable.checks, correctable.detectors - correctable.checks
        self._rejecting_words = word_mask(np.r_[self._rejecting, np.zeros(self._outputs, np.bool_)])
        self.method = f"{correctable.detection.method}, and decoded by {decoder.name}"
        self.batch = _DRAWS_PER_BATCH * correctable.detection.batch
        self.notes: list[str] = []
        self._gaps: Gaps | None = None
        self._lock = threading.Lock()  # a decoder keeps state between calls
        if own_model is None:
            own_model = self._model_for(decoder, error_model(correctable), experiment.gap, strict)
        self._decode = compiled(decoder, own_model)
        if decoder.takes_any_error:  # these are slow
            self._decode, self.batch = once_for_each(self._decode), min(self.batch, _SLOW_BATCH)

    def _model_for(self, decoder: Decoder, model: ErrorModel, gap: bool, strict: bool) -> Any:
        import stim

        name = self.correctable.circuit.name
        if not model.is_exact:
            self.notes.append(
                "above level 3 the decoder's model is estimated; the error is still that of the true gates"
            )
        alone, pairs = accepted_errors(model, self._rejecting)
        if gap or not decoder.takes_any_error:
            graph = matching_graph(alone, pairs, model.checks)
            if gap or decoder.name in MATCHING:
                if graph.awkward_share > MOST_UNSPLIT and strict:
                    raise NoMatchingError(_no_matching(graph, name, decoder))
                if graph.awkward_share > MOST_UNSPLIT:
                    warn(_no_matching(graph, name, decoder))
                self.notes.append(
                    f"{graph.awkward_share:.2%} of the errors, by probability, would not split into the edges that "
                    f"others make. New edges take all but a weight of {sum(graph.unsplit.values()):.2g}, left out"
                    if graph.awkward_share
                    else "every error splits into edges of the matching graph"
                )
            if gap:
                self._gaps = Gaps(graph, model.observables, name)
            if not decoder.takes_any_error:
                text = graph_text(model, graph, self._rejecting, with_unsplit=decoder.name not in MATCHING)
                return stim.DetectorErrorModel(text)
        for symptom, chance in pairs.items():
            add_error(alone, symptom, chance)
        seen = {symptom: chance for symptom, chance in alone.items() if symptom % 2**model.checks}
        return stim.DetectorErrorModel(replace(model, errors=seen).text())

    def _judge(self, shots: Rows, add_phase: AddPhase) -> Judged:
        correctable, observables = self.correctable, self._outputs + len(self.correctable.logical_zs)
        rows = correctable.detection.frames(shots)
        add_phase(shots, rows)
        kept = np.flatnonzero(~(rows & self._rejecting_words).any(axis=1))
        syndromes = np.ascontiguousarray(rows.view(np.uint8)[kept, : -(-self._checks // 8)])
        if self._checks % 8:
            syndromes[:, -1] &= 2 ** (self._checks % 8) - 1
        answers = np.zeros((0, -(-observables // 8)), np.uint8)
        if len(kept):
            with self._lock:
                answers = self._decode(syndromes)
        if answers.ndim != 2 or len(answers) != len(kept) or 8 * answers.shape[1] < observables:
            raise InputError(
                f"the decoder must predict all {observables} observables of its model, bit-packed, for each of "
                f"{len(kept):,} shots; it gave an array of shape {answers.shape}"
            )
        stays = ~answers[:, -(-observables // 8) :].any(axis=1)  # a decoder discards a shot by an extra byte
        predicted = np.unpackbits(answers[stays], axis=1, count=observables, bitorder="little")
        kept = kept[stays]
        rows = correctable.corrected(take_rows(shots, kept), rows[kept], predicted[:, self._outputs :], add_phase)
        outputs = bit_columns(rows, self._checks, self._checks + self._outputs)
        return Judged(syndromes[stays], predicted, outputs ^ predicted[:, : self._outputs])

    def judged(self, shots: int, rng: np.random.Generator) -> Judged:
        detection, state = self.correctable.detection, state_from(int(rng.integers(2**63)))
        add_phase = detection.phase_adder(state)
        parts = [self._judge(events, add_phase) for events in detection.draw_events(shots, state)]
        return Judged(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    def _decibels(self, gaps: Gaps, judged: Judged, chosen: Array) -> Array:
        """Each syndrome is matched once, however many shots have it."""
        _, first, copies = np.unique(judged.syndromes[chosen], axis=0, return_index=True, return_inverse=True)
        syndromes = np.unpackbits(judged.syndromes[chosen[first]], axis=1, count=self._checks, bitorder="little")
        with self._lock:
            return np.asarray(gaps.decibels(syndromes, judged.predicted[chosen[first]])[copies.ravel()])

    def sample(self, shots: int, rng: np.random.Generator) -> Counts:
        judged = self.judged(shots, rng)
        is_wrong = np.asarray(judged.mistakes.any(axis=1))
        counts = Counts(shots, len(is_wrong), int(is_wrong.sum()))
        if self._gaps is None:
            return counts
        wrong, right = np.flatnonzero(is_wrong), np.flatnonzero(~is_wrong)[: max(64, _GAP_WORK // self._checks)]
        decibels = self._decibels(self._gaps, judged, np.r_[wrong, right])
        return replace(counts, gaps=gap_counts(decibels[: len(wrong)], decibels[len(wrong) :]))


def prepare_decoding(experiment: Experiment) -> Prepared:
    circuit, decoder, rejecting = experiment.circuit, experiment.decoder, experiment.rejecting
    if experiment.engine not in (None, "phase") or experiment.over_rotation:
        raise InputError(
            "a decoder's model comes from the phase engine, with no over-rotation: leave those options out"
        )
    if circuit.outputs.shape[0] == 0:
        raise InputError(f"{circuit.name} has no observable for a decoder to predict")
    if decoder is None or rejecting is None:
        if experiment.gap:
            raise InputError(f"no detector of {circuit.name} is left to decode, so there is no gap")
        plain = prepare(replace(experiment, decoder=None))
        return replace(plain, notes=(*plain.notes, "no detector is left for the decoder"))
    engine = DecodingEngine(experiment, decoder)
    correctable = engine.correctable
    notes = [correctable.derived.note] if correctable.derived else []
    test = DERIVED if correctable.derived else GIVEN
    return Prepared(engine, "phase", correctable.analysis, correctable.reference, test, (*notes, *engine.notes))
