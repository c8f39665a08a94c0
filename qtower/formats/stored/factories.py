"""A factory's schedule as JSON, and its whole plan as a comment of its circuit. docs/factories.md describes both."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from qtower.support.errors import InputError, as_real, listing, require_range
from qtower.support.files import one_line, parse_json
from qtower.surface.plan import Level, Plan, Source
from qtower.surface.rates import MAX_DISTANCE, Distances, ErrorLaw
from qtower.surface.schedule import MAX_ROWS, PATCH_LISTS, Length, Rotation, Schedule, Step

VERSION = 1
PLAN_COMMENT = "# qtower factory: "


def _shown(value: object) -> str:
    return json.dumps(value, default=repr)[:40]


def _fields(node: object, what: str, required: Sequence[str], optional: Sequence[str] = ()) -> Mapping[str, Any]:
    """An object that has these keys, and no others."""
    if not isinstance(node, Mapping):
        raise InputError(f"{what} must be a JSON object, not {_shown(node)}")
    strays = [repr(key) for key in node if key not in (*required, *optional)]
    if strays:
        raise InputError(f"{what} has no field {listing(strays)}; its fields are {listing([*required, *optional])}")
    missing = [repr(key) for key in required if key not in node]
    if missing:
        raise InputError(f"{what} lacks {listing(missing)}")
    return node


def _list(value: object, what: str) -> Sequence[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{what} must be a list, not {_shown(value)}")
    return value


def _triple(value: object, what: str, high: int) -> list[int]:
    numbers = [require_range(f"each of {what}", number, 0, high) for number in _list(value, what)]
    if len(numbers) != len(Distances._fields):
        raise InputError(f"{what} must be three numbers, for dx, dz and dm, not {_shown(value)}")
    return numbers


def _patches(node: Mapping[str, Any], key: str, patches: int) -> tuple[int, ...]:
    listed = [require_range(f"each of {key}", patch, 0, patches - 1) for patch in _list(node.get(key, ()), key)]
    if len(set(listed)) < len(listed):
        raise InputError(f"{key} lists a patch twice")
    return tuple(sorted(listed))


def _rotation(value: object, patches: int) -> Rotation:
    node = _fields(value, "a rotation", ("axis", "sign", "length"), ("direct", "also_charges"))
    axis, sign, direct = node["axis"], node["sign"], node.get("direct", False)
    if not isinstance(axis, str) or len(axis) != patches or set(axis) - set("Z_I"):
        raise InputError(f"an axis must have Z or _ for each of the {patches} patches, not {_shown(axis)}")
    if isinstance(sign, bool) or sign not in (1, -1):
        raise InputError(f"a sign must be 1 or -1, not {_shown(sign)}")
    if not isinstance(direct, bool):
        raise InputError(f"direct must be true or false, not {_shown(direct)}")
    held = tuple(patch for patch, letter in enumerate(axis) if letter == "Z")
    length = Length(*_triple(node["length"], "a length", MAX_ROWS))
    return Rotation(held, int(sign), length, direct, _patches(node, "also_charges", patches))


def _step(value: object, patches: int) -> Step:
    node = _fields(value, "a step", ("rotations", "live"), PATCH_LISTS[1:])
    rotations = tuple(_rotation(rotation, patches) for rotation in _list(node["rotations"], "rotations"))
    return Step(rotations, *(_patches(node, key, patches) for key in PATCH_LISTS))


def _schedule(value: object) -> Schedule:
    if isinstance(value, Mapping) and value and all(isinstance(v, Mapping) and "steps" in v for v in value.values()):
        raise InputError(f"this holds schedules by name ({listing(map(repr, value))}): give each a file of its own")
    node = _fields(value, "a schedule", ("outputs", "rows", "steps"))
    patches = require_range("rows", node["rows"], 1, MAX_ROWS)
    steps = []
    for number, step in enumerate(_list(node["steps"], "steps"), 1):
        try:
            steps.append(_step(step, patches))
        except InputError as error:
            raise InputError(f"step {number}: {error}") from None
    return Schedule(require_range("outputs", node["outputs"], 1, patches), patches, tuple(steps))


def read_schedule(value: object, name: str) -> Schedule:
    """From parsed JSON."""
    try:
        return _schedule(value)
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


def plan_comment(plan: Plan) -> str:
    levels = [
        {"protocol": level.name, "distances": list(level.distances), "schedule": level.schedule.as_json()}
        for level in plan.levels
    ]
    node = {"version": VERSION, "law": asdict(plan.law), "layout": plan.layout, "blocks": plan.blocks}
    node |= {"inputs": plan.source and asdict(plan.source), "levels": levels}
    return PLAN_COMMENT + json.dumps(node, separators=(",", ":"))


def _numbers(value: object, what: str, keys: Sequence[str]) -> list[float]:
    node = _fields(value, what, keys)
    numbers = []
    for key in keys:
        number = as_real(node[key])
        if number is None:
            raise InputError(f"{key} must be a number, not {_shown(node[key])}")
        numbers.append(number)
    return numbers


def _level(value: object) -> Level:
    node = _fields(value, "a level", ("protocol", "distances", "schedule"))
    name = str(node["protocol"])
    distances = Distances(*_triple(node["distances"], "the distances", MAX_DISTANCE))
    return Level(name if name.isprintable() else one_line(name), _schedule(node["schedule"]), distances)


def _plan(value: object) -> Plan:
    if isinstance(value, Mapping) and value.get("version") != VERSION:
        raise InputError(f"this is version {_shown(value.get('version'))}, and this qtower reads version {VERSION}")
    node = _fields(value, "a factory", ("version", "law", "layout", "blocks", "inputs", "levels"))
    return Plan(
        law=ErrorLaw(*_numbers(node["law"], "the law", ("p", "threshold", "prefactor"))),
        levels=tuple(map(_level, _list(node["levels"], "levels"))),
        layout=node["layout"],
        blocks=node["blocks"],
        source=None if node["inputs"] is None else Source(*_numbers(node["inputs"], "inputs", ("error", "volume"))),
    )


def read_plan(text: str, name: str) -> Plan | None:
    """The plan in a circuit's comments, if there is one."""
    lines = re.findall(f"{PLAN_COMMENT}([^\r\n]*)", text)
    if not lines:
        return None
    where = f"{name}, in the comment that holds its factory"
    if len(lines) > 1:
        raise InputError(f"{where}: there are {len(lines)} such comments")
    document = parse_json(lines[0], where)
    try:
        return _plan(document)
    except InputError as error:
        raise type(error)(f"{where}: {error}") from None
