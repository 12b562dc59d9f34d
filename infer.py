"""The same as `eupnea infer`."""

import sys

from eupnea.cli import main

if __name__ == "__main__":
    sys.exit(main(["infer", *sys.argv[1:]]))
