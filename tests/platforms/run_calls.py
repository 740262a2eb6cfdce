"""Run on another platform: make the pickled calls of the first file, and pickle their results to the second."""

import pickle
import sys
from pathlib import Path

calls = pickle.loads(Path(sys.argv[1]).read_bytes())
Path(sys.argv[2]).write_bytes(pickle.dumps([call() for call in calls]))
