"""Run HiGHS on a model, in a way that can be stopped at once.

HiGHS looks at its interrupt callback only now and then, and not at all in presolve or in its own
sub-problems. So a large model goes to a subprocess, which can be ended.
"""

import logging
import math
import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import IO, Any

import numpy as np
lazy import highspy

from solver.control import Deadline
from solver.highs import create_highs
from solver.selection.formulation.linear_model import LinearModel
from solver.subprocesses import exit_with_parent, start_subprocess
from solver.weights import Int64Array

Options = Mapping[str, bool | int | float | str]
Listener = Callable[[Int64Array | float], None]
"""Called with each new solution and each new bound. An infinite bound means that the model is infeasible."""

_POLL_SECONDS = 0.02
_RELAY_SECONDS = 0.3

_log = logging.getLogger("solver")


def run_in_process(model: LinearModel, options: Options, listener: Listener, deadline: Deadline) -> None:
    highs = create_highs()
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.passModel(_as_lp(model))
    best_bound = -math.inf

    def on_poll(event: Any) -> None:
        nonlocal best_bound
        if best_bound < event.data_out.mip_dual_bound < math.inf:
            best_bound = event.data_out.mip_dual_bound
            listener(best_bound)
        if deadline.is_stopped():
            event.interrupt()

    def on_plan(values: Any) -> None:
        listener(np.rint(np.asarray(values)[: model.vertices]).astype(np.int64))

    highs.cbMipInterrupt.subscribe(on_poll)
    highs.cbMipImprovingSolution.subscribe(lambda event: on_plan(event.data_out.mip_solution))
    highs.run()
    status, model_status = highs.getModelStatus(), highspy.HighsModelStatus
    if highs.getSolution().value_valid and status != model_status.kInfeasible:
        on_plan(highs.getSolution().col_value)
    if status == model_status.kInfeasible:
        listener(math.inf)
    elif status in (model_status.kOptimal, model_status.kSolutionLimit):
        listener(highs.getInfo().mip_dual_bound)
    deadline.raise_if_stopped()


def run_in_subprocess(model: LinearModel, options: Options, listener: Listener, deadline: Deadline) -> None:
    child = start_subprocess(__name__, "_serve_request")
    messages: queue.SimpleQueue[Int64Array | float | None] = queue.SimpleQueue()
    relay_thread = threading.Thread(
        target=_relay_messages, args=((model, options), child.stdin, child.stdout, messages), daemon=True
    )
    relay_thread.start()
    try:
        while True:
            deadline.raise_if_stopped()
            try:
                item = messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                # A child that failed sends nothing more, even if its pipe is still open.
                has_failed = child.poll() not in (None, 0)
                if has_failed:
                    break
                continue
            if item is None:
                break
            listener(item)
        if status := child.wait():
            _log.warning(
                "HiGHS ended unexpectedly with status %s, perhaps for lack of memory. "
                "The plan is valid, but the gap may be wider than it could be.",
                status,
            )
    finally:
        child.kill()
        child.wait()
        # Another process can keep the pipes open. Wine's console does, if the child is ended as it starts.
        relay_thread.join(_RELAY_SECONDS)


def _relay_messages(
    request: object, to_child: IO[bytes], from_child: IO[bytes], messages: queue.SimpleQueue[Any]
) -> None:
    """Send `request`, and queue the subprocess's messages. None is queued last, after the pipes close."""
    with suppress(OSError, EOFError, pickle.UnpicklingError), to_child, from_child:
        pickle.dump(request, to_child)
        to_child.flush()
        while True:
            messages.put(pickle.load(from_child))
    messages.put(None)


def _serve_request() -> None:
    """The entry point of the subprocess."""
    model, options = pickle.load(sys.stdin.buffer)
    # Anything else that gets printed must stay out of the pipe.
    to_parent = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def send_message(item: Int64Array | float) -> None:
        pickle.dump(item, to_parent)
        to_parent.flush()

    exit_with_parent()
    run_in_process(model, options, send_message, Deadline())
    # Everything has been sent, and the parent waits for the exit status.
    os._exit(0)


def _as_lp(model: LinearModel) -> highspy.HighsLp:
    lp, matrix, kind = highspy.HighsLp(), model.inequalities.matrix, highspy.HighsVarType
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = model.price, model.lower, model.upper
    lp.row_lower_, lp.row_upper_ = model.inequalities.rhs, np.full(lp.num_row_, math.inf)
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    lp.integrality_ = [kind.kInteger] * model.vertices + [kind.kContinuous] * (lp.num_col_ - model.vertices)
    return lp
