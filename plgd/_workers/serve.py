"""The worker's side: answers requests with one `Runner` until its pipe is closed."""

import faulthandler
import os
import signal
import sys
import traceback
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

from plgd._core import blas
from plgd._run.runner import Runner, in_brief
from plgd._usercode.global_random import seed_all
from plgd._usercode.heartbeat import Hung, Pulse
from plgd._usercode.watch import note_reads

INTERRUPT = signal.SIGUSR1


@dataclass(frozen=True)
class Failure:
    message: str
    hung: bool = False


def _give_up(*_: Any) -> None:
    raise Hung


def serve(pipe_descriptor: int, notes_descriptor: int) -> None:
    """With no descriptor for notes (−1), this worker is for timing, and keeps its instances."""
    os.set_inheritable(pipe_descriptor, False)
    pipe, home = Connection(pipe_descriptor), os.open(".", os.O_RDONLY)
    runner = Runner(Pulse(pipe.send), keep_instances=notes_descriptor < 0)
    signal.signal(INTERRUPT, _give_up)
    faulthandler.enable()
    faulthandler.register(INTERRUPT, chain=True)  # shows where it hangs, even inside C code
    seed_all(0)
    if notes_descriptor >= 0:
        blas.load()  # ours, so not among what users' code read
        note_reads(notes_descriptor)
    while True:
        try:
            method, arguments = pipe.recv()
        except EOFError:
            return
        try:
            answer = getattr(runner, method)(*arguments)
        except Hung:
            answer = Failure("", hung=True)
        except BaseException as error:
            traceback.print_exc()
            answer = Failure(in_brief(error))
        os.fchdir(home)
        sys.stdout.flush()
        pipe.send(answer)
