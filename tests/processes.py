"""Fresh Python processes, for what cannot be seen from inside this one."""

import subprocess
import sys


def run_python(*arguments, **options):
    """What Python prints when run with `arguments`. It must succeed."""
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout
