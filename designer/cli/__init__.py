"""The `sinkplan` command.

The modules here import the numerical libraries and Qt lazily, so that help and usage errors come at once.
"""

import gc
import sys

lazy from designer.cli.app import run_command_line


def main() -> None:
    try:
        sys.exit(run_command_line(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        # Collecting the libraries' objects at exit would take a tenth of a small command's time.
        gc.freeze()
