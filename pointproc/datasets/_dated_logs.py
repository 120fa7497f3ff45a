"""From the dated logs of computing centres to systems, with the standard library alone."""

import csv
import io
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from pointproc.data.system import System

_DAY = timedelta(days=1)
_LANL_END = datetime(2005, 9, 10)  # the midnight after the log's last row
_CAUSES = ("hardware", "software")


def _rows(content: bytes) -> Iterable[dict[str, str]]:
    return csv.DictReader(io.StringIO(content.decode("latin-1"), newline=""))


def _fleet(
    names: Iterable[str], failures: Iterable[tuple[str, datetime]], origin: datetime, end: datetime
) -> list[System]:
    days: dict[str, list[float]] = {name: [] for name in names}
    for name, moment in failures:
        days[name].append((moment - origin) / _DAY)
    return [System(days[name], end=(end - origin) / _DAY, name=name, origin=origin, unit="days") for name in days]


def _lanl(content: bytes, cluster: str, nodes: int) -> dict[tuple[str, datetime], str]:
    """The cause of each problem, by node and start, in that order. Of several causes, the first in _CAUSES counts."""
    import lzma  # some builds of Python lack it, and no other data set needs it

    rows = (row for row in _rows(lzma.decompress(content)) if row["System"] == cluster and int(row["nodenumz"]) < nodes)
    named: dict[tuple[str, datetime], set[str]] = {}
    for row in rows:
        problem = row["nodenumz"], datetime.strptime(row["Prob Started"], "%m/%d/%Y %H:%M")
        named.setdefault(problem, set()).update(cause for cause in _CAUSES if row[cause.title()])
    return {problem: min(named[problem], key=_CAUSES.index, default="other") for problem in sorted(named)}


def lanl_nodes(content: bytes) -> list[System]:
    return _fleet(map(str, range(1024)), _lanl(content, "19", 1024), datetime(2002, 10, 1), _LANL_END)


def lanl_causes(content: bytes) -> list[System]:
    causes = _lanl(content, "20", 256)
    nodes = _fleet(map(str, range(256)), causes, datetime(2001, 12, 1), _LANL_END)
    return [node.replace(types=[x for (name, _), x in causes.items() if name == node.name]) for node in nodes]


def titan_gpu_cabinets(content: bytes) -> list[System]:
    cabinets = {f"c{column}-{row}" for column in range(25) for row in range(8) if (column + row) % 2 == 0}
    errors = {(row["location"], row["remove"]) for row in _rows(content) if row["event"]}
    # A location is its cabinet, cage, slot and node, as in c11-2c1s4n1.
    failures = ((location.rpartition("c")[0], datetime.fromisoformat(moment)) for location, moment in errors)
    shutdown = datetime(2019, 8, 1, 20, 7, 33)
    return _fleet(sorted(cabinets), (each for each in failures if each[0] in cabinets), datetime(2014, 1, 1), shutdown)


def alpine_disk_enclosures(content: bytes) -> list[System]:
    failures = [
        (
            f"{row['SSC']}{row['SSU']}-{row['Enclosure']}",
            datetime.fromisoformat(row["Timestamp"]).astimezone(UTC).replace(tzinfo=None),
        )
        for row in _rows(content)
    ]
    return _fleet(sorted({name for name, _ in failures}), failures, datetime(2019, 1, 4), datetime(2023, 12, 22))
