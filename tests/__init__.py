import os

# As on the command line. It must be set before numpy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
