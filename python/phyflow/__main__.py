"""The `phyflow` command."""

import os
import sys

from . import _native


def main() -> None:
    # A `python` block runs `python3`, and this environment's is the one that is sure to have NumPy.
    os.environ["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", "")])
    sys.exit(_native.main(["phyflow", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
