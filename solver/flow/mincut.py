"""Minimum cuts that are exact for integers of any size."""

from dataclasses import dataclass

import numpy as np

from solver.control import Deadline
from solver.flow.kernel import compute_distances, create_flow, push_excess
from solver.weights import Indices, Integers, Mask, multiply_exact, sum_by_group

_KERNEL_BITS = 60


@dataclass(frozen=True, eq=False)
class MinCut:
    """`side` is the largest sink-free set that maximises supply minus cut capacity, and `shortfall` is that
    maximum.

    `flow` is signed, from tail to head. Without a shortfall and a warm start it routes all the supply. Both
    are in units of 1/`scale`.
    """

    side: Mask
    shortfall: int
    flow: Integers
    scale: int = 1


def find_min_cut(
    tail: Indices,
    head: Indices,
    forward: Integers,
    backward: Integers,
    supply: Integers,
    sinks: Mask,
    *,
    infinite: Mask | None = None,
    infinite_back: Mask | None = None,
    start: Integers | None = None,
    deadline: Deadline | None = None,
) -> MinCut:
    """Route `supply` to the `sinks` and to vertices with negative supply, and return the minimum cut.

    `infinite` and `infinite_back` mark the edges with unlimited forward and backward capacity. `start` is a
    warm start, which affects only the running time.
    """
    inputs = [multiply_exact(np.asarray(numbers), 1) for numbers in (forward, backward, supply)]
    inputs.append(np.zeros(len(tail), np.int64) if start is None else multiply_exact(start, 1))
    unlimited_amount = 1 + 2 * sum(int(np.abs(numbers).sum()) for numbers in inputs)
    fits = unlimited_amount.bit_length() <= _KERNEL_BITS
    forward_residual, backward_residual, balance, flow = (
        numbers.astype(np.int64 if fits else object) for numbers in inputs
    )
    for capacity, unlimited in ((forward_residual, infinite), (backward_residual, infinite_back)):
        if unlimited is not None:
            capacity[unlimited] = unlimited_amount
    balance[sinks] = -unlimited_amount

    residual = _Residual(tail, head, forward_residual, backward_residual, balance)
    if start is not None:
        flow = np.clip(flow, -backward_residual, forward_residual)
        residual.send_flow(flow)
    side, sent = residual.push_in_one_pass(deadline) if fits else residual.push_with_scaling(deadline)
    return MinCut(side, int(residual.balance[side].sum()), flow + sent)


def find_smallest_min_cut(
    tail: Indices, head: Indices, forward: Integers, backward: Integers, supply: Integers, flow: Integers
) -> Mask:
    """Return the smallest set with maximum shortfall: the vertices that the excess of a maximum `flow`
    reaches.
    """
    size = len(supply)
    excess = supply + sum_by_group(flow, head, size) - sum_by_group(flow, tail, size) > 0
    # Distances are measured to deficits, so the edges are reversed and the excess acts as a deficit.
    has_residual = (flow < forward).astype(np.int64), (flow > -backward).astype(np.int64)
    return compute_distances(create_flow(head, tail, *has_residual, -excess.astype(np.int64))[0])[0] < size


@dataclass
class _Residual:
    tail: Indices
    head: Indices
    forward_residual: Integers
    backward_residual: Integers
    balance: Integers

    def send_flow(self, flow: Integers) -> None:
        size = len(self.balance)
        self.forward_residual, self.backward_residual = (
            self.forward_residual - flow,
            self.backward_residual + flow,
        )
        self.balance = (
            self.balance + sum_by_group(flow, self.head, size) - sum_by_group(flow, self.tail, size)
        )

    def push_in_one_pass(self, deadline: Deadline | None) -> tuple[Mask, Integers]:
        """Return the side of the cut and the flow sent. Only the balances are brought up to date."""
        kernel, arc_of = create_flow(
            self.tail, self.head, self.forward_residual, self.backward_residual, self.balance
        )
        side = push_excess(kernel, deadline)
        self.balance = kernel.balance
        return side, self.forward_residual - kernel.residual[arc_of]

    def push_with_scaling(self, deadline: Deadline | None) -> tuple[Mask, Integers]:
        """Capacity scaling: send the leading bits first. The cut of each pass bounds what is left to send."""
        total = np.zeros(len(self.tail), object)
        remaining = int(np.maximum(self.balance, 0).sum())
        while True:
            # A capacity above what is left to send is in no minimum cut, so clipping it changes none.
            limit = np.array(remaining + 1, object)
            shift = max(0, ((remaining + 1) * len(self.balance)).bit_length() - _KERNEL_BITS)
            forward_residual, backward_residual, excess, deficit = (
                (np.minimum(numbers, limit) >> shift).astype(np.int64)
                for numbers in (
                    self.forward_residual,
                    self.backward_residual,
                    np.maximum(self.balance, 0),
                    np.maximum(-self.balance, 0),
                )
            )
            side, coarse = _Residual(
                self.tail, self.head, forward_residual, backward_residual, excess - deficit
            ).push_in_one_pass(deadline)
            sent = coarse.astype(object) << shift
            self.send_flow(sent)
            total += sent
            if shift == 0:
                return side, total
            # Each arc of the coarse cut lost less than one coarse unit to rounding.
            remaining = min(remaining, (len(self.tail) + len(self.balance)) << shift)
