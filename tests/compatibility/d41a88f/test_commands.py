"""commands.json holds command lines that use the commands and flags of d41a88f, each with the status and the JSON
keys that it gave then. A dot joins a key to the key that holds it.
"""

import json
import shlex
from pathlib import Path

import pytest

COMMANDS = json.loads(Path(__file__).with_name("commands.json").read_text())


def holds(value, path):
    if not path:
        return True
    if isinstance(value, list):
        return any(holds(item, path) for item in value)
    return isinstance(value, dict) and path[0] in value and holds(value[path[0]], path[1:])


@pytest.mark.parametrize("line", COMMANDS["runs"])
def test_a_command_gives_its_status_and_keys(cli, line):
    status, keys = COMMANDS["runs"][line]
    assert cli([*shlex.split(line), "--json"]) == status, cli.err
    report = json.loads(cli.out)
    assert [key for key in keys.split() if not holds(report, key.split("."))] == []


@pytest.mark.parametrize("command", COMMANDS["flags"])
def test_a_command_takes_each_of_its_flags(cli, command):
    """Help comes after parsing, so a flag that the command has lost, or that has gained a value, gives status 2."""
    assert cli(f"{command} {COMMANDS['flags'][command]} --help") == 0, cli.err
    assert f"qtower {command}" in cli.out
