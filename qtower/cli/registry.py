"""Every command, by the panel of the help that lists it."""

from collections.abc import Callable

from qtower.cli.commands import (
    action,
    circuit,
    codes,
    cost,
    design,
    detect,
    devices,
    faults,
    gates,
    pictures,
    predict,
    simulate,
    sweep,
    verify,
)

Commands = dict[str, Callable[..., None]]

_CHECK: Commands = {
    "verify": verify.verify,
    "show": codes.show,
    "predict": predict.predict,
    "gates": gates.gates,
    "faults": faults.faults,
    "action": action.action,
}
_BUILD: Commands = {
    "list": codes.list_names,
    "lift": codes.lift,
    "tower": codes.tower,
    "search": codes.search,
    "shorten": codes.shorten,
    "design": design.design,
    "cost": cost.cost,
    "circuit": circuit.circuit,
    "export": codes.export,
    "draw": pictures.draw,
}
_RUN: Commands = {
    "simulate": simulate.simulate,
    "detect": detect.detect,
    "sweep": sweep.sweep,
    "plot": pictures.plot,
    "hardware": devices.hardware,
    "decode": devices.decode,
}
PANELS = {"Check": _CHECK, "Build": _BUILD, "Run": _RUN}
