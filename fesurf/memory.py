"""How much memory a job may take on the machines that it runs on."""

import os
import platform
import resource
from contextlib import suppress
from pathlib import Path

from fesurf.parallel import Communicator

_GROUPS = Path("/sys/fs/cgroup")


def _of_machine() -> int:
    """Return the bytes of this machine, or fewer if a container or a scheduler allows fewer."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    own = [Path()]
    with suppress(OSError):
        lines = Path("/proc/self/cgroup").read_text().splitlines()
        own += [Path(line.split(":", 2)[2].lstrip("/")) for line in lines]
    for group in {each for path in own for each in (path, *path.parents)}:
        for file in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # no such file, or "max"
                limits.append(int((_GROUPS / file).read_text()))
    return min(limits)


def for_each_process(comm: Communicator) -> float:
    """Return the bytes that every process can have at once. All processes make the call."""
    neighbours = comm.gather(platform.node()).count(platform.node())
    caps = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    own = [_of_machine() / neighbours, *(cap for cap in caps if cap != resource.RLIM_INFINITY)]
    return float(min(comm.gather(min(own))))
