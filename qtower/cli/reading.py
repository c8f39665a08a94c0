"""The options that say how to read a matrix as a code, or the registers of a circuit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from qtower.api.targets import Resolved


def reading_option(*names: str, help: str, metavar: str | None = None) -> Any:
    return Option(*names, help=help, metavar=metavar, rich_help_panel="Reading a code")


def _registers_option(name: str, role: str) -> Any:
    text = f"The classical registers of an OpenQASM or QPY file whose bits {role}."
    return Option(name, help=text, metavar="R,R", rich_help_panel="Reading a circuit")


@dataclass(frozen=True)
class Reading:
    """How to read a target."""

    k: Annotated[int | None, reading_option("-k", metavar="K", help="The first K rows are the logicals.")] = None
    hz: Annotated[str | None, reading_option("--hz", metavar="FILE", help="The Z stabilizers; TARGET is then Hx.")] = (
        None
    )
    logicals: Annotated[str | None, reading_option("--logicals", metavar="FILE|ones", help="The X logicals.")] = None
    puncture: Annotated[
        list[int] | None,
        reading_option("--puncture", metavar="QUBIT", help="Puncture a self-dual code here. Repeatable."),
    ] = None
    clifford_correction: Annotated[
        bool, reading_option("--clifford-correction", help="Admit a triorthogonal code that has no t.")
    ] = False
    symplectic: Annotated[bool, reading_option("--symplectic", help="The matrix is [X|Z].")] = False
    supports: Annotated[bool, reading_option("--supports", help="Each row lists its qubits, as in 0 2 4 6.")] = False
    one_based: Annotated[bool, reading_option("--one-based", help="Listed qubits count from 1.")] = False
    index: Annotated[
        int | None, reading_option("--index", metavar="I", help="Pick one of several codes in a file, counted from 0.")
    ] = None
    checks: Annotated[str | None, _registers_option("--checks", "reject a shot")] = None
    outputs: Annotated[str | None, _registers_option("--outputs", "are the outputs")] = None

    def resolve(self, target: str, level: int | None = None) -> "Resolved":
        from qtower.api.targets import resolve

        options: dict[str, Any] = {**vars(self), "puncture": self.puncture or ()}
        return resolve(target, level=level, **options)
