"""The same as `eupnea train`."""

import sys

from eupnea.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
