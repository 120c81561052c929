"""A data frame straight from a URL."""

import os

import pandas as pd

url = os.environ.get("VARIATE_URL", "http://127.0.0.1:8000")
frame = pd.read_csv(f"{url}/sample/stream?distribution=gamma(shape=2.5)&n=100000&seed=1&format=csv")
print(len(frame), frame["value"].mean())
