"""What was written for, and by, release d41a88f. It must work in every later release.

Never edit the tests or files of this folder to make a change pass.
"""

import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def among_the_files_of_d41a88f(tmp_path):
    """They join those of the first release."""
    shutil.copytree(Path(__file__).with_name("files"), tmp_path, dirs_exist_ok=True)
