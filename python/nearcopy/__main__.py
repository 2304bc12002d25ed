"""The `nearcopy` command."""

import signal
import sys

from . import _native


def main() -> None:
    # Python's handler would only take note of Ctrl-C while the native code ran on.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(sys.argv))


if __name__ == "__main__":
    main()
