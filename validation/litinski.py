"""The 15 factories of D. Litinski, Magic state distillation: not as costly as you think, arXiv:1905.06903.

The distances are those of his Table 1, and the schedules those of his scripts, github.com/litinski/magicstates.
The errors are those of his model to four digits, worked out apart from qtower and without cancellation; he prints two.
"""

import re
from typing import Any, NamedTuple

import qtower


class Published(NamedTuple):
    """The first level is always 15-to-1. His 20-to-4 is `bravyi-haah:4`."""

    p: float
    second_level: str | None
    distances: list[tuple[int, int, int]]
    blocks: int | None
    error: float
    failure: float
    qubits: int
    cycles: float
    volume: int
    layout: str = "two-lane"

    @property
    def protocols(self) -> list[str]:
        return ["15-to-1"] if self.second_level is None else ["15-to-1", self.second_level]

    @property
    def name(self) -> str:
        return " > ".join(self.protocols) + (", small" if self.layout == "small" else "")

    def costed(self, *, his_schedules: bool) -> qtower.Factory:
        schedules = [FIRST_LEVEL] if self.second_level is None else [FIRST_LEVEL, SECOND_LEVELS[self.second_level]]
        options: dict[str, Any] = {"blocks": self.blocks, "layout": self.layout}
        return qtower.cost(
            *self.protocols, p=self.p, distances=self.distances, schedule=schedules if his_schedules else (), **options
        )


FACTORIES = [
    Published(1e-04, None, [(7, 3, 3)], None, 4.394e-08, 0.00305, 810, 18.06, 14_625),
    Published(1e-04, None, [(9, 3, 3)], None, 9.3e-10, 0.00365, 1_146, 18.07, 20_704),
    Published(1e-04, None, [(11, 5, 5)], None, 1.874e-11, 0.00103, 2_066, 30.03, 62_044),
    Published(1e-04, "bravyi-haah:4", [(9, 3, 3), (15, 7, 9)], 4, 2.391e-15, 3.22e-07, 16_410, 90.33, 370_577),
    Published(1e-04, "15-to-1", [(9, 3, 3), (25, 9, 9)], 4, 6.332e-25, 3.57e-08, 18_630, 67.75, 1_262_130),
    Published(1e-03, None, [(17, 7, 7)], None, 4.507e-08, 0.0149, 4_618, 42.63, 196_887),
    Published(1e-03, "bravyi-haah:4", [(13, 5, 5), (23, 11, 13)], 6, 1.443e-10, 0.000113, 43_344, 130.01, 1_408_839),
    Published(1e-03, "bravyi-haah:4", [(13, 5, 5), (27, 13, 15)], 4, 2.614e-11, 4.59e-05, 46_790, 157.41, 1_841_355),
    Published(1e-03, "15-to-1", [(11, 5, 5), (25, 11, 11)], 6, 2.656e-12, 0.000388, 30_732, 82.53, 2_536_373),
    Published(1e-03, "15-to-1", [(13, 5, 5), (29, 11, 13)], 6, 3.257e-14, 0.000103, 39_108, 97.51, 3_813_425),
    Published(1e-03, "15-to-1", [(17, 7, 7), (41, 17, 17)], 6, 4.479e-20, 1.09e-06, 73_460, 127.50, 9_366_160),
    Published(1e-04, "8-to-ccz", [(7, 3, 3), (15, 7, 9)], 4, 7.226e-14, 3.98e-07, 12_384, 36.11, 447_190),
    Published(1e-03, "8-to-ccz", [(13, 7, 7), (25, 15, 15)], 6, 5.245e-11, 1.03e-05, 47_046, 60.00, 2_822_789),
    Published(1e-04, None, [(9, 3, 3)], None, 1.539e-09, 0.00468, 762, 36.17, 27_561, "small"),
    Published(1e-03, "15-to-1", [(9, 5, 5), (21, 9, 11)], None, 6.076e-10, 0.00325, 7_782, 468.46, 3_645_551, "small"),
]

# A line is a step: its rotations | the live patches | those released | those released late. A rotation is its sign
# and its patches; then, unless it is direct, /the outputs,the checks that its lane passes; then &any further output
# that he charges.
_FIRST_15_TO_1 = """
    +1 +2 +3 +123/0,3         | 123     |    |
    +012/1,2 +013/1,3         | 0123    |    |
    +023/1,3 +034/1,4 +4      | 01234   |    |
    +014/1,4 +024/1,4         | 01234   |    |
    +01234/1,4 +234/0,3       | 01234   | 0  |
    +134/0,4 +124/0,4         | 1234    |    |
"""
_SECOND_15_TO_1 = """
    +1/1,1 +2/0,3             | 12      |    |
    +3/1,3 +4/0,1             | 1234    |    |
    +012/1,2 +123/0,4         | 01234   |    |
    +023/1,3 +013/1,4         | 01234   |    |
    +014/1,4 +034/1,4         | 01234   |    |
    +024/1,4 +01234/1,4       | 01234   |    |
    +134/1,4&0 +234/0,3       | 01234   | 0  |
    +124/0,4                  | 124     |    |
"""
_SECOND_20_TO_4 = """
    -4/4,1 -5/0,2             | 45      |    |
    +045/4,2 -456/0,3         | 0456    |    |
    +056/4,3 -6/0,1           | 0456    |    |
    +046/4,3 +145/3,3         | 01456   |    |
    +01235/4,2 +146/3,3       | 0123456 |    |
    +01234/4,1 +156/3,3       | 0123456 |    |
    +0123456/4,3 +245/2,3     | 0123456 |    |
    +01236/4,3 +246/2,3       | 0123456 | 01 |
    +256/4,3 +345/1,3         | 23456   | 2  |
    +346/4,3 +356/1,3         | 3456    |    | 3
"""
_SECOND_8_TO_CCZ = """
    +03/3,1 -3/0,1            | 03      |    |
    -013/3,1 -023/3,1         | 0123    |    |
    +0123/3,1 -123/2,1        | 0123    | 0  |
    +13/3,1 +23/1,1           | 123     | 1  | 2
"""


def _digits(text: str) -> list[int]:
    return [int(digit) for digit in text.strip()]


def _schedule(table: str, outputs: int, rows: int, is_fed: bool) -> dict[str, Any]:
    steps = []
    for line in table.strip().splitlines():
        words, live, released, late = line.split("|")
        rotations = []
        for sign, patches, dx, dz, charged in re.findall(r"([+-])(\d+)(?:/(\d),(\d))?(?:&(\d))?", words):
            axis = "".join("Z" if row in _digits(patches) else "_" for row in range(rows))
            rotation = {"axis": axis, "sign": int(f"{sign}1"), "length": [int(dx or 0), int(dz or 0), int(is_fed)]}
            rotations.append({**rotation, "direct": not dx, "also_charges": _digits(charged)})
        patch_lists = {"live": _digits(live), "released": _digits(released), "released_late": _digits(late)}
        steps.append({"rotations": rotations, **patch_lists})
    return {"outputs": outputs, "rows": rows, "steps": steps}


FIRST_LEVEL = _schedule(_FIRST_15_TO_1, 1, 5, is_fed=False)
SECOND_LEVELS = {
    "15-to-1": _schedule(_SECOND_15_TO_1, 1, 5, is_fed=True),
    "bravyi-haah:4": _schedule(_SECOND_20_TO_4, 4, 7, is_fed=True),
    "8-to-ccz": _schedule(_SECOND_8_TO_CCZ, 3, 4, is_fed=True),
}
