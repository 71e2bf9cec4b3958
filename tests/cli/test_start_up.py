import os
import subprocess
import sys

import pytest

VARIABLES = "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"
SHOW = f"""
import os
from gradcode_cli import cli
cli.gradcode.command("threads")(lambda: print(*map(os.getenv, {VARIABLES})))
cli.main()
"""


@pytest.mark.parametrize("chosen, seen", [({}, "1 1"), ({VARIABLES[1]: "4"}, "1 4")])
def test_blas_gets_one_thread_unless_the_user_chose(chosen, seen):
    env = {name: value for name, value in os.environ.items() if name not in VARIABLES} | chosen
    command = [sys.executable, "-c", SHOW, "threads"]
    assert subprocess.check_output(command, env=env, text=True).strip() == seen
