"""What can be known of a circuit before any shot is drawn, and which engine can draw them."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import Circuit, is_magic
from qtower.circuit.parity import InexactAngleError, NonCommutingError, ParityTable, RandomOutcomeError, parity_table
from qtower.circuit.state import PhaseState, phase_state
from qtower.circuit.variation import over_rotated
from qtower.engines import peer
from qtower.engines.aer_engine import MAX_STATE_QUBITS, fitted_program
from qtower.engines.aer_shots import AerShots, aer_baseline, aer_noiseless, never_rejecting
from qtower.engines.baseline import Baseline
from qtower.engines.batches import Source
from qtower.engines.counts import Noiseless
from qtower.engines.phase.detection import CertainDetection, Detection
from qtower.engines.phase.events import Events, around_the_likeliest, noise_events
from qtower.engines.phase.magic import MAX_BLOCK
from qtower.engines.phase.noiseless import noiseless_chances
from qtower.engines.phase.uncertain import UncertainDetection, largest_block, too_large
from qtower.support.errors import InputError, LimitError

_QUICK_ON_AER = 14  # qubits. Past these the peer is far faster, and so is preferred if it is installed


class Analysis:
    """`table` is there if everything is certain, and `state` whenever the rotations commute."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.table: ParityTable | None = None
        self.obstacle: InputError | None = None  # why there is no table
        try:
            self.table = parity_table(circuit)
        except (RandomOutcomeError, NonCommutingError, InexactAngleError) as error:
            self.obstacle = error

    @cached_property
    def state(self) -> PhaseState | None:
        try:
            return phase_state(self.circuit)
        except (NonCommutingError, LimitError) as error:
            self.obstacle = error
            return None

    @cached_property
    def events(self) -> Events:
        return around_the_likeliest(noise_events(self.circuit))

    def over_rotated(self, half_turns: float) -> "Analysis":
        return Analysis(over_rotated(self.circuit, half_turns)) if half_turns else self

    def _phase_obstacle(self, every_shot: bool) -> InputError | None:
        known = self.table or self.state
        if known is None:
            return self.obstacle
        if every_shot and known.check_factors is not None and known.check_factors.nnz:
            return NonCommutingError(
                f"the rotations of {self.circuit.name} commute only in accepted shots, which says nothing of the "
                "detectors of the others"
            )
        if isinstance(known, ParityTable):
            return None
        reached = np.zeros(int(is_magic(self.circuit).sum()), np.bool_)
        if self.circuit.free_angles:  # then no fault leaves a simpler phase than the rotations that it reverses
            columns = self.events.effects.indices - len(known.readings)
            reached[columns[columns >= 0]] = True
        size = largest_block(known, reached=reached)
        return too_large(self.circuit.name, size) if size > MAX_BLOCK else None

    def _aer_qubits(self, every_shot: bool) -> int | None:
        try:
            return fitted_program(never_rejecting(self.circuit) if every_shot else self.circuit).qubits
        except LimitError:
            return None

    @cached_property
    def _peer_obstacle(self) -> InputError | None:
        try:
            peer.PeerShots(self.circuit, np.zeros(self.circuit.detectors.shape[0], np.int64))
        except InputError as error:
            return error
        return None

    def _obstacle_to(self, engine: str, every_shot: bool) -> InputError | None:
        if engine == "phase":
            return self._phase_obstacle(every_shot)
        if engine == "symft":
            return self._peer_obstacle
        if engine == "aer" and self._aer_qubits(every_shot) is None:
            return LimitError(f"{self.circuit.name} needs more than Aer's limit of {MAX_STATE_QUBITS} qubits")
        return None

    def _first_engine(self, every_shot: bool) -> str | None:
        if self._phase_obstacle(every_shot) is None:
            return "phase"
        is_quick_on_aer = (self._aer_qubits(every_shot) or np.inf) <= _QUICK_ON_AER
        others = ("aer",) if is_quick_on_aer else ("symft", "aer")
        return next((engine for engine in others if self._obstacle_to(engine, every_shot) is None), None)

    def engine_name(self, asked: str | None, *, every_shot: bool = False) -> str:
        """The engine that was asked for, or else the first that can run the circuit."""
        obstacle = None if asked is None else self._obstacle_to(asked, every_shot)
        if asked is not None and obstacle is None:
            return asked
        first = self._first_engine(every_shot)
        if first is None:
            why = self.why_not_phase(every_shot=every_shot)
            raise LimitError(f"no engine can run this. {why}. It is too large for Aer, and {self._peer_obstacle}")
        if obstacle is not None:
            why = str(obstacle).partition(". The proof")[0]
            raise type(obstacle)(f"{why}. Leave out --engine, and the {first} engine runs it")
        return first

    def why_not_phase(self, *, every_shot: bool = False) -> str:
        return str(self._phase_obstacle(every_shot)).partition(". The proof")[0]

    @cached_property
    def _on_peer(self) -> peer.PeerNoiseless:
        return peer.PeerNoiseless(self.circuit)

    def suits_aer(self, engine: str) -> bool:
        return engine == "aer" or (self._aer_qubits(every_shot=False) or np.inf) <= _QUICK_ON_AER

    def baseline(self, engine: str, *, every_shot: bool = False) -> Baseline:
        if self.table is not None:
            return Baseline(self.table.readings, np.zeros(len(self.table.readings), np.bool_))
        if self.state is not None:
            return Baseline(self.state.readings & ~self.state.is_random, self.state.is_random)
        if engine == "aer" and every_shot:
            return aer_baseline(never_rejecting(self.circuit))
        return aer_baseline(self.circuit) if self.suits_aer(engine) else self._on_peer.baseline()

    def noiseless(self, engine: str, reference: Array) -> Noiseless:
        """Exact if any engine can make it so."""
        if self.state is not None:
            with suppress(LimitError):
                return noiseless_chances(self.state, reference)
        if self.suits_aer(engine) or (self._peer_obstacle and self._aer_qubits(every_shot=False)):
            return aer_noiseless(self.circuit, reference)
        if self._peer_obstacle is None:
            return self._on_peer.chances(reference)
        return Noiseless(np.nan, np.full((self.circuit.outputs.shape[0], 2), np.nan), "too large a sum to be known")

    def detection(self, events: Events, reference: Array) -> Detection:
        """On the phase engine, which must be able to run the circuit."""
        if self.table is not None and np.array_equal(reference, self.table.readings):
            return CertainDetection(self.table, events)
        if self.state is None:
            raise self.obstacle or AssertionError()
        return UncertainDetection(self.state, events, reference)

    def source(self, engine: str, reference: Array) -> Source:
        """`reference` has the value of each detector that is given as 0."""
        if engine == "phase":
            return self.detection(self.events, reference)
        if engine == "aer":
            return AerShots(self.circuit, reference)
        if engine == "symft":
            return peer.PeerShots(self.circuit, reference)
        raise InputError(f"the {engine} engine gives no shots here: use stim itself on `qtower circuit --format stim`")
