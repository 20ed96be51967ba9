"""The incumbent and the bound over time, kept short."""

from typing import NamedTuple

from scipy.optimize import OptimizeResult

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

    def forget_after(self, time: float) -> None:
        self.records = [record for record in self.records if record.time <= time]

    def shown(self, sign: float) -> list[OptimizeResult]:
        return [
            OptimizeResult(time=time, nit=nit, fun=sign * value, bound=sign * bound)
            for time, nit, value, bound in self.records
        ]
