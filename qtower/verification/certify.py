"""The proof that goes with each result of a search."""

from qtower.codes.code import DivisibleCode, TransversalCode, lowered, with_notes
from qtower.protocols.distance import from_routines, z_distance
from qtower.protocols.protocol import Protocol
from qtower.synthesis.forms import compile_form
from qtower.verification.proofs import prove_protocol


def certified(code: TransversalCode, distance: int, level: int) -> TransversalCode:
    """The code at `level`, with notes on how its gate was proved and its distance certified."""
    if isinstance(code, DivisibleCode):
        code = lowered(code, level)
    proof = prove_protocol(compile_form(code, "transversal", "none"), "transversal", code)
    bounds = from_routines(code) if isinstance(code, Protocol) else z_distance(code)
    if bounds.lower < distance:
        bounds = z_distance(code)
    if not proof.ok or bounds.lower < distance:
        raise RuntimeError(
            f"the search gave {code!r}, which fails its proof: {proof.detail}; distance ≥ {bounds.lower}"
        )
    return with_notes(
        code,
        f"proved from its circuit: transversal T_{level} and the check matrix, for {proof.detail}",
        f"distance at least {bounds.lower}, certified: {bounds.reason}",
    )
