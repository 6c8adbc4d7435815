import platform
import subprocess
import sys

import pytest

# The last block stays, so that glibc cannot simply shorten its heap.
HOLES = """
import psutil
from supervisor.service.memory import give_back_free_memory

kept = [b"x" * 10_000 for _ in range(5_000)][-1]
before = psutil.Process().memory_info().rss
give_back_free_memory()
print((before - psutil.Process().memory_info().rss) / 1e6)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc holds on to it")
def test_fifty_freed_megabytes_go_back_to_the_system():
    assert float(subprocess.check_output([sys.executable, "-c", HOLES])) > 40
