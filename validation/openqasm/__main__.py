"""Usage: python -m validation.openqasm [PROGRAMS [FIRST SEED]]"""

import sys
from collections import Counter

from qtower import InputError
from validation.common import finish, table, verdict
from validation.openqasm.generator import random_program
from validation.openqasm.judge import gap

TOLERANCE = 1e-9


def main(programs: int = 1000, first: int = 0) -> None:
    compared: Counter[str] = Counter()
    wrong, refused, largest = 0, 0, 0.0
    for seed in range(first, first + programs):
        try:
            found = gap(random_program(seed), compared)
        except InputError as error:
            refused += 1
            print(f"seed {seed} is refused: {error}", flush=True)
            continue
        largest = max(largest, found)
        if found > TOLERANCE:
            wrong += 1
            print(f"seed {seed} is off by {found:.3g}", flush=True)
    headers = ("programs", "by every shot", "by accepted shots", "as a gate", "refused", "wrong", "largest gap", "")
    counts = programs, compared["whole"], compared["guarded"], compared["gate"], refused, wrong
    finish(table(headers, [(*counts, f"{largest:.1e}", verdict(not wrong and not refused))]))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]))
