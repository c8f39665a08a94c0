"""Every shot's detectors and observables, in the arrays and files of stim's detector sampler."""

import io
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.batches import in_order
from qtower.engines.experiment import Drawn
from qtower.support import progress
from qtower.support.display import shows
from qtower.support.errors import InputError, LimitError, require_choice, require_range
from qtower.support.files import FilePath, require_writable, writing
from qtower.support.limits import MAX_SHOTS, require_at_most

SHOT_FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets")
MAX_ARRAY_BYTES = 2**33
_GROUP = 64  # ptb64 writes this many shots together


def _bits(rows: Array, start: int, stop: int) -> Array:
    """Some columns of bit-packed rows, packed again from bit 0."""
    first, shift = divmod(start, 8)
    size = -(-(stop - start) // 8)
    result = rows[:, first : first + size] >> shift
    if shift:
        carried = rows[:, first + 1 : first + size + 1] << (8 - shift)
        result[:, : carried.shape[1]] |= carried
    if (stop - start) % 8:
        result[:, -1] &= 2 ** ((stop - start) % 8) - 1
    return np.asarray(result)


def _unpacked(rows: Array, count: int) -> Array:
    return np.unpackbits(rows, axis=1, count=count, bitorder="little").view(np.bool_)


def _array(name: str, given: Array | None, shots: int, bits: int, bit_packed: bool) -> Array:
    shape, dtype = ((shots, -(-bits // 8)), np.dtype(np.uint8)) if bit_packed else ((shots, bits), np.dtype(np.bool_))
    if given is None:
        require_at_most("bytes of shots in memory", shape[0] * shape[1], MAX_ARRAY_BYTES, "sample them in parts")
        return np.zeros(shape, dtype)
    if not isinstance(given, np.ndarray) or (given.shape, given.dtype) != (shape, dtype):
        raise InputError(f"{name} must be a numpy array of {dtype} with the shape {shape}")
    return given


def _write(file: BinaryIO, rows: Array, file_format: str, **sizes: int) -> None:
    """`sizes` are stim's: num_measurements, or num_detectors and num_observables."""
    import stim

    if file_format == "b8":
        file.write(rows.tobytes())
        return
    with tempfile.TemporaryDirectory() as folder:  # stim writes only to a path
        path = Path(folder) / "shots"
        stim.write_shot_data_file(data=rows, path=str(path), format=file_format, **sizes)
        file.write(path.read_bytes())


def _write_observables_first(file: BinaryIO, rows: Array, detectors: int, observables: int) -> None:
    """The dets format names each bit, so only the order within a line changes."""
    text = io.BytesIO()
    _write(text, rows, "dets", num_detectors=detectors, num_observables=observables)
    file.write(re.sub(rb"((?: D[0-9]+)++)((?: L[0-9]+)*)", rb"\2\1", text.getvalue()))


def _require_room(path: FilePath, file_format: str, shots: int, bits: int) -> None:
    require_choice("format for shots", file_format, SHOT_FORMATS)
    require_writable(path)
    if file_format == "ptb64" and shots % _GROUP:
        raise InputError(f"ptb64 holds shots {_GROUP} at a time, and {shots:,} is not a multiple of that")
    least = shots * {"01": bits + 1, "b8": -(-bits // 8), "ptb64": bits // 8}.get(file_format, 1)
    is_stream = Path(path).exists() and not Path(path).is_file()
    if not is_stream and least > (free := shutil.disk_usage(Path(path).parent).free):
        raise LimitError(f"{shots:,} shots need at least {least:,} bytes, and the disk of {path} has {free:,} free")


class _Sampler:
    def __init__(self, drawn: Drawn, seed: int, workers: int) -> None:
        self.target, self.method, self.notes = drawn.circuit.name, drawn.source.method, drawn.notes
        self.seed = seed
        self._source, self._workers, self._shots_so_far = drawn.source, workers, 0

    def _batches(self, shots: int) -> Iterator[Array]:
        """Packed rows: the checks, then the outputs."""
        size = _GROUP * max(1, 8 * self._source.batch // _GROUP)
        first, self._shots_so_far = self._shots_so_far, self._shots_so_far + shots
        starts = range(0, shots, size)
        jobs = ((min(size, shots - at), np.random.default_rng([self.seed, first + at])) for at in starts)
        for words in in_order(self._source.sample, jobs, max(1, min(self._workers, len(starts)))):
            yield words.view(np.uint8)


@shows("target num_measurements", "seed method notes")
class MeasurementSampler(_Sampler):
    """The raw results of every shot with the true gates, by the methods of stim's measurement sampler.

    Make one with `compile_sampler`. Each call gives new shots.

    >>> import qtower, stim
    >>> sampler = qtower.compile_sampler(stim.Circuit("RX 0\\nS[T] 0\\nMX 0 0"), seed=1)
    >>> sampler.sample(100_000).mean(axis=0).round(1).tolist()
    [0.1, 0.1]
    """

    def __init__(self, drawn: Drawn, seed: int, workers: int = 1) -> None:
        """The circuit's outputs are its results."""
        super().__init__(drawn, seed, workers)
        self.num_measurements, self._first = int(drawn.circuit.outputs.shape[0]), int(drawn.circuit.checks.shape[0])

    def _results(self, shots: int) -> Iterator[Array]:
        return (_bits(rows, self._first, self._first + self.num_measurements) for rows in self._batches(shots))

    def sample(self, shots: int, *, bit_packed: bool = False) -> Array:
        """A row of results for each shot."""
        shots = require_range("shots", shots, 0, MAX_SHOTS)
        found, done = _array("results", None, shots, self.num_measurements, bit_packed), 0
        for rows in self._results(shots):
            found[done : done + len(rows)] = rows if bit_packed else _unpacked(rows, self.num_measurements)
            done += len(rows)
        return found

    def sample_write(self, shots: int, *, filepath: FilePath, format: str = "01") -> None:
        """Write the shots in one of stim's formats, atomically, and with little memory however many they are."""
        shots = require_range("shots", shots, 0, MAX_SHOTS)
        _require_room(filepath, format, shots, self.num_measurements)
        with progress.task("sampling", shots) as advance, writing(filepath) as file:
            for rows in self._results(shots):
                _write(file, rows, format, num_measurements=self.num_measurements)
                advance(len(rows))


@shows("target num_detectors num_observables", "seed method notes")
class DetectorSampler(_Sampler):
    """Every shot of a circuit with the true gates, by the methods of stim's detector sampler.

    Make one with `compile_detector_sampler`. As in stim, a bit is 1 where a detector or observable differs from
    its value without noise, and each call gives new shots. One that is random without noise is given as it reads.

    >>> import qtower
    >>> sampler = qtower.compile_detector_sampler("15-to-1", form="compact", noise=qtower.Noise(p=0.1), seed=1)
    >>> detectors, observables = sampler.sample(1000, separate_observables=True)
    >>> detectors.shape, observables.shape
    ((1000, 4), (1000, 1))
    """

    def __init__(self, drawn: Drawn, seed: int, workers: int = 1) -> None:
        super().__init__(drawn, seed, workers)
        self.num_detectors = int(drawn.circuit.checks.shape[0])
        self.num_observables = int(drawn.circuit.outputs.shape[0])

    def _observables(self, rows: Array) -> Array:
        return _bits(rows, self.num_detectors, self.num_detectors + self.num_observables)

    def _detectors(self, rows: Array, prepend: bool, append: bool) -> Array:
        count = self.num_detectors + self.num_observables * append
        if not prepend:
            return _bits(rows, 0, count)
        parts = _unpacked(self._observables(rows), self.num_observables), _unpacked(rows, count)
        return np.packbits(np.hstack(parts), axis=1, bitorder="little")

    def sample(
        self,
        shots: int,
        *,
        prepend_observables: bool = False,
        append_observables: bool = False,
        separate_observables: bool = False,
        bit_packed: bool = False,
        dets_out: Array | None = None,
        obs_out: Array | None = None,
    ) -> Array | tuple[Array, Array]:
        """A row of detectors for each shot; with `separate_observables`, those and the rows of observables."""
        shots = require_range("shots", shots, 0, MAX_SHOTS)
        if separate_observables and (prepend_observables or append_observables):
            raise InputError("separate_observables cannot go with prepend_observables or append_observables")
        width = self.num_detectors + self.num_observables * (bool(prepend_observables) + bool(append_observables))
        detectors = _array("dets_out", dets_out, shots, width, bit_packed)
        observables = None
        if separate_observables or obs_out is not None:
            observables = _array("obs_out", obs_out, shots, self.num_observables, bit_packed)
        done = 0
        for rows in self._batches(shots):
            part = self._detectors(rows, bool(prepend_observables), bool(append_observables))
            detectors[done : done + len(rows)] = part if bit_packed else _unpacked(part, width)
            if observables is not None:
                part = self._observables(rows)
                observables[done : done + len(rows)] = part if bit_packed else _unpacked(part, self.num_observables)
            done += len(rows)
        return (detectors, observables) if separate_observables and observables is not None else detectors

    def sample_write(
        self,
        shots: int,
        *,
        filepath: FilePath,
        format: str = "01",
        obs_out_filepath: FilePath | None = None,
        obs_out_format: str = "01",
        prepend_observables: bool = False,
        append_observables: bool = False,
    ) -> None:
        """Write the shots in one of stim's formats, atomically, and with little memory however many they are."""
        shots = require_range("shots", shots, 0, MAX_SHOTS)
        if bool(prepend_observables) + bool(append_observables) + (obs_out_filepath is not None) > 1:
            raise InputError("give at most one of prepend_observables, append_observables and obs_out_filepath")
        extra = self.num_observables if prepend_observables or append_observables else 0
        _require_room(filepath, format, shots, self.num_detectors + extra)
        if obs_out_filepath is not None:
            _require_room(obs_out_filepath, obs_out_format, shots, self.num_observables)
            if Path(obs_out_filepath).resolve() == Path(filepath).resolve():
                raise InputError(f"the detectors and the observables cannot both be written to {filepath}")
        with ExitStack() as stack:
            advance, file = (
                stack.enter_context(progress.task("sampling", shots)),
                stack.enter_context(writing(filepath)),
            )
            aside = None if obs_out_filepath is None else stack.enter_context(writing(obs_out_filepath))
            for rows in self._batches(shots):
                if prepend_observables and format == "dets":
                    _write_observables_first(
                        file, _bits(rows, 0, self.num_detectors + extra), self.num_detectors, extra
                    )
                else:
                    part = self._detectors(rows, bool(prepend_observables), bool(append_observables))
                    _write(file, part, format, num_detectors=self.num_detectors, num_observables=extra)
                if aside is not None:
                    _write(aside, self._observables(rows), obs_out_format, num_observables=self.num_observables)
                advance(len(rows))
