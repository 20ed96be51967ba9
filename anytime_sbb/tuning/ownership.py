"""Tells the trials that another process is running from those that a killed one left behind."""

import hashlib
import os
import socket
from contextlib import suppress
from datetime import datetime

from optuna import Study, Trial
from optuna.trial import FrozenTrial, TrialState

_OWNER = "owner"

# A process on another machine cannot be asked, so its trial counts as lost when this far overdue.
_GRACE_SECONDS = 3600


def claim(trial: Trial) -> None:
    trial.set_user_attr(_OWNER, [_machine(), os.getpid()])


def is_claimed(trial: FrozenTrial) -> bool:
    return _OWNER in trial.user_attrs


def fail_abandoned_trials(study: Study, trial_seconds: float) -> None:
    for trial in study.get_trials(deepcopy=False, states=[TrialState.RUNNING]):
        age = (datetime.now() - (trial.datetime_start or datetime.now())).total_seconds()
        if age > 2 * trial_seconds + _GRACE_SECONDS or _owner_is_dead(trial):
            fail(study, trial.number)


def fail(study: Study, number: int) -> None:
    with suppress(RuntimeError, ValueError):  # Another process has ended the trial meanwhile.
        study.tell(number, state=TrialState.FAIL)


def _owner_is_dead(trial: FrozenTrial) -> bool:
    machine, process = trial.user_attrs.get(_OWNER, (None, 0))
    if machine != _machine() or os.name != "posix":
        return False
    try:
        os.kill(process, 0)  # Signal 0 only asks whether the process exists.
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


def _machine() -> str:
    """Containers can share a host name and still number their processes apart."""
    name = socket.gethostname()
    with suppress(OSError):
        name += os.readlink("/proc/self/ns/pid")
    return hashlib.sha256(name.encode()).hexdigest()[:12]
