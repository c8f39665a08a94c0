"""Checking a target by proof and simulation."""

from dataclasses import replace

from qtower.api.factory_circuits import FactoryCircuit, verified_factory
from qtower.api.targets import Target, resolve
from qtower.circuit.model import Circuit
from qtower.codes.code import require_gate
from qtower.formats.circuits.registers import Names
from qtower.formats.stored.saved import SavedDesign
from qtower.prediction.design import ASSUMPTION, evaluate
from qtower.support.errors import require_probability, require_range
from qtower.support.limits import MAX_SEED, MAX_SHOTS
from qtower.verification.circuit_suite import verify_circuit
from qtower.verification.report import Check, Report
from qtower.verification.suite import Options, verify_code


def _verify_design(saved: SavedDesign, options: Options) -> Report:
    design = evaluate(saved.rounds, saved.p, saved.target)
    report = Report(f"the design {', '.join(design.rounds) or 'with no rounds'}", notes=(ASSUMPTION,))
    for code in dict.fromkeys(saved.rounds):
        part = verify_code(require_gate(code), options)
        report.add(*(replace(check, name=f"{code.name}: {check.name}") for check in part.checks))
        report.add(*(replace(skip, name=f"{code.name}: {skip.name}") for skip in part.skipped))
    meets = Check(
        name="the rounds meet the target",
        method="prediction",
        ok=design.error <= saved.target,
        detail=f"from p = {saved.p:g}, at {design.cost:.2f} T states per output",
        obtained="bounded" if design.underflow else "exact",
        predicted=f"≤ {saved.target:g}",
        observed=f"< {design.error:.4g}" if design.underflow else f"{design.error:.4g}",
    )
    report.add(meets)
    return report


def verify(
    target: Target,
    *,
    p: float | None = None,
    shots: int | None = None,
    seed: int = 0,
    checks: Names = None,
    outputs: Names = None,
) -> Report:
    """Compile a code, protocol or design, and check its circuits by proof, with stim and with Aer.

    A Circuit or a stim-t file is checked against the matrices read off it. The statistical checks choose
    `p` and `shots` for themselves unless given them. What does not fit, or has no power, is in `skipped`.
    `checks` and `outputs` name the registers of an OpenQASM or Qiskit circuit.

    >>> import qtower
    >>> qtower.verify("15-to-1").ok
    True
    """
    options = Options(
        seed=require_range("the seed", seed, 0, MAX_SEED),
        p=None if p is None else require_probability("p", p),
        shots=None if shots is None else require_range("shots", shots, 1, MAX_SHOTS),
    )
    found = resolve(target, checks=checks, outputs=outputs)
    if isinstance(found, FactoryCircuit):
        return verified_factory(found, options)
    if isinstance(found, SavedDesign):
        return _verify_design(found, options)
    return verify_circuit(found, options) if isinstance(found, Circuit) else verify_code(require_gate(found), options)
