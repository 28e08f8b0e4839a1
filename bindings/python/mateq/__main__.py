"""The command line, for those who have installed only the wheel."""

import os
import signal
import subprocess
import sys

from ._program import bundled, find


def main() -> None:
    # MATEQ and the PATH may both lead back to this script, so the package's own program comes first.
    command = [bundled() or find(), *sys.argv[1:]]
    if os.name == "posix":
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        os.execv(command[0], command)
    with subprocess.Popen(command) as child:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # The program gets Ctrl-C too, and saves its work.
        sys.exit(child.wait())


if __name__ == "__main__":
    main()
