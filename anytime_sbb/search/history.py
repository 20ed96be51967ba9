"""The incumbent and the bound over time, kept short."""

from typing import NamedTuple

_MOST_RECORDS = 400
_GROWTH = 1.1


class Record(NamedTuple):
    time: float
    nit: int
    value: float
    bound: float


class History:
    """Keeps every new incumbent while there is room, and bounds at ever wider steps."""

    def __init__(self) -> None:
        self.records: list[Record] = []

    def add(self, record: Record) -> None:
        records = self.records
        if len(records) >= 2:
            before, last = records[-2:]
            if last.value == before.value and last.nit < _GROWTH * before.nit:
                records.pop()
        records.append(record)
        if len(records) > _MOST_RECORDS:
            del records[1:-1:2]
