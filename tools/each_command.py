"""Run each command, and each path through a dependency, once. CI does so on the lowest declared versions.

Usage: python -m tools.each_command
"""

import io
import tempfile
import traceback
from collections.abc import Iterator
from contextlib import chdir, redirect_stdout
from pathlib import Path

from qtower.cli.main import main as run_command
from validation.common import finish, table, verdict

# In order: a line may read what an earlier one wrote.
LINES = """
list
show color:7
show --help
export steane --format mtx -o steane.mtx
lift steane.mtx color:5 -o mine.json
tower steane --level 4
search -k 1 -d 5
shorten 49-to-1 -d 4 --effort 0.01
predict 435-to-15 -p 0.01
design -p 0.01 --target 1e-6 --plot front.svg
cost 15-to-1 -p 1e-4 --distances 7,3,3 -o factory.stim --plot factory.png
verify 15-to-1
circuit steane --form gate -o gate.qasm
circuit steane --form gate -o gate.qasm3
circuit 15-to-1 --form compact -o compact.qpy
circuit 15-to-1 --form spacetime --p-uniform 0.001 -o noisy.stim
circuit h-code:2 --form cultivation -o cultivated.stim
action steane --gate gate.qasm
action steane --gate gate.qasm3
gates steane
circuit 15-to-1 --form compact -o compact.qasm
verify compact.qasm
verify compact.qpy
simulate noisy.stim --shots 1e4
simulate mine.json -p 0.001 --p-gate 0.001 --stratified --shots 1e4
simulate 15-to-1 -p 0.1 --engine stim --shots 1e3
simulate 15-to-1 -p 0.1 --p-gate 0.01 --engine aer --form compact --shots 100
detect noisy.stim --shots 100 --seed 1 -o shots.01
detect noisy.stim --measurements --shots 100 -o results.01
simulate 15-to-1 --over-rotation 0.01 --shots 100
simulate noisy.stim --decoder vacuous --shots 100
faults noisy.stim
sweep 15-to-1 -p 0 -p 0.05 --shots 1e4 -o runs.csv
sweep 15-to-1 -p 0.1 --shots 1e4 -o runs.csv --scheduler {scheduler}
plot runs.csv --size 3.4x4.8 -o runs.pdf
draw 49-to-1 -o matrix.png
draw 15-to-1 --form compact --size 7x3 -o circuit.png
hardware 15-to-1 --backend fake_fez --form compact
decode 15-to-1 counts.json
""".strip().splitlines()


def _runs(line: str) -> bool:
    try:
        with redirect_stdout(io.StringIO()):
            return run_command(line.split()) == 0
    except Exception:
        traceback.print_exc()
        return False


def _rows() -> Iterator[list[object]]:
    from distributed import LocalCluster

    Path("counts.json").write_text('{"0 0000": 9, "1 0100": 1}')
    here = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **here) as cluster:
        for line in LINES:
            yield [line, verdict(_runs(line.format(scheduler=cluster.scheduler_address)))]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        rows = table(["Command", "Verdict"], _rows())
    finish(rows)


if __name__ == "__main__":
    main()
