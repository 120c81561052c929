"""Download to a file, going on from where it broke: `python resume_download.py FILE N`."""

import os
import sys
import time
from pathlib import Path
from typing import BinaryIO

import httpx

URL = os.environ.get("VARIATE_URL", "http://127.0.0.1:8000")
REQUEST = {"distribution": "normal", "seed": 1}


def keep_whole_lines(file: BinaryIO) -> int:
    """Cut off a half-written last line, and count the lines that are left."""
    file.seek(0)
    count = end = 0
    for line in file:
        if line.endswith(b"\n"):
            count, end = count + 1, end + len(line)
    file.truncate(end)
    return count


def download(path: Path, n: int) -> None:
    with path.open("a+b") as file:
        for _ in range(60):
            done = keep_whole_lines(file)
            rest = REQUEST | {"offset": done, "n": n - done}
            try:
                with httpx.stream("POST", f"{URL}/sample/stream", json=rest, timeout=60) as reply:
                    file.writelines(reply.raise_for_status().iter_raw())
                return
            except httpx.TransportError as error:
                print(f"The download broke ({error!r}). Resuming.", file=sys.stderr)
                time.sleep(1)
    sys.exit("Gave up after 60 tries.")


if __name__ == "__main__":
    download(Path(sys.argv[1]), int(sys.argv[2]))
