"""Random numbers inside kernels: SplitMix64, whose whole state is one word of an array."""

import numpy as np
from numpy.typing import NDArray

from qtower.support.jit import inline

State = NDArray[np.uint64]


def state_from(*keys: int) -> State:
    return np.random.SeedSequence(keys).generate_state(1, np.uint64).astype(np.uint64)


@inline
def random_word(state: State) -> np.uint64:
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z: np.uint64 = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def uniform(state: State) -> float:
    return float(np.int64(random_word(state) >> np.uint64(11))) * 2.0**-53


@inline
def below(state: State, count: int) -> int:
    return int(uniform(state) * count)
