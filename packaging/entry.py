"""The frozen app's first script."""

import multiprocessing
import sys

from volstudio.__main__ import main, prepare_streams

if __name__ == "__main__":
    prepare_streams()
    multiprocessing.freeze_support()  # a study's worker processes start through this same executable
    sys.exit(main())
