"""Whether a peer written in R can be timed here."""

from __future__ import annotations

import shutil
import subprocess
import sys


def has_r_package(name: str) -> bool:
    """Says on standard error that the peer is skipped, if R or the package is absent."""
    probe = ["Rscript", "-e", f"library({name})"]
    if shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode:
        return True
    print(f"Skipping {name}: it needs R with r-cran-{name}.", file=sys.stderr)
    return False
