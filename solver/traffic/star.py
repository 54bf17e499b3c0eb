"""A seeded packet simulation of a LoRaWAN star, one gateway at a time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from solver.control import Deadline, Stop, Stopped
from solver.jit.kernels import compile_kernel, wait_for_kernels
from solver.loads import StarLoad
from solver.traffic.lora import assign_spreading_factors
from solver.weights import Floats, Indices, Mask

DEFAULT_PACKETS = 500_000
LOSS_CAUSES = ("weak_signal", "collision", "no_demodulator")
_DECODED, _WEAK_SIGNAL, _COLLISION, _NO_DEMODULATOR = range(4)
_DEMODULATORS = 8
# After Goursaud and Gorce. A row is the packet's spreading factor, and a column the interferers'.
ISOLATION_DB = np.array(
    [
        [6, -16, -18, -19, -19, -20],
        [-24, 6, -20, -22, -22, -22],
        [-27, -27, 6, -23, -25, -25],
        [-30, -30, -30, 6, -26, -28],
        [-33, -33, -33, -33, 6, -29],
        [-36, -36, -36, -36, -36, 6],
    ]
)
_ISOLATION = 10 ** (ISOLATION_DB / 10)
# Packets are drawn in chunks, which bounds the memory and the delay of a stop.
_CHUNK_PACKETS = 250_000
_MAX_INTERPRETED_PACKETS = 1_000
# Collisions are correlated, so the standard error is that of the means of batches.
_BATCHES_PER_CHUNK = 200
# An undecided rule is simulated up to this many packets, and this many receptions at gateways.
_MAX_PACKETS, _MAX_RECEPTIONS = 8_000_000, 80_000_000


class Packets(NamedTuple):
    """Packets by start time. `earlier` and `later` are the neighbours on the same channel, or -1.

    The first and the last `padding` packets only interfere, so that the others meet a steady state.
    """

    start: Floats
    sender: Indices
    earlier: Indices
    later: Indices
    padding: int

    @classmethod
    def draw(cls, load: StarLoad, packet_count: int, rng: np.random.Generator) -> Self:
        total_rate = load.rate.sum()
        padding = min(math.ceil(3 * load.airtime.max() * total_rate), _CHUNK_PACKETS)
        size = packet_count + 2 * padding
        sender = np.repeat(np.arange(len(load.rate)), rng.multinomial(size, load.rate / total_rate))
        rng.shuffle(sender)
        channel = rng.integers(load.channels, size=size, dtype=np.uint8)
        order = np.argsort(channel, kind="stable")
        is_adjacent = np.diff(channel[order]) == 0
        first, second = order[:-1][is_adjacent], order[1:][is_adjacent]
        earlier, later = np.full((2, size), -1)
        earlier[second], later[first] = first, second
        return cls(rng.exponential(1 / total_rate, size).cumsum(), sender, earlier, later, padding)

    @property
    def measured(self) -> slice:
        return slice(self.padding, len(self.start) - self.padding)

    def iter_outcomes(
        self, load: StarLoad, factor: Indices, powers: Iterable[Floats]
    ) -> Iterator[NDArray[np.int8]]:
        """Yield the measured packets' outcomes at each gateway, given its received power by packet."""
        packet_factor = factor[self.sender]
        end = self.start + load.airtime[np.arange(len(factor)), factor][self.sender]
        arguments = self.start, end, packet_factor, self.earlier, self.later, float((end - self.start).max())
        for power in powers:
            yield _receive_packets(*arguments, power, 10 ** (load.sensitivity / 10), _ISOLATION)[
                self.measured
            ]


def to_power(load: StarLoad, margin: Floats) -> Floats:
    """Return the mean received power, as a multiple of the highest spreading factor's sensitivity."""
    return np.asarray(np.exp((margin.astype(float) + load.fade_margin) * (math.log(10) / 10)))


def draw_fading(load: StarLoad, size: int, rng: np.random.Generator) -> Floats:
    return rng.standard_exponential(size) if load.packet_fading else np.ones(size)


@compile_kernel
def _receive_packets(
    start: Floats,
    end: Floats,
    factor: Indices,
    earlier: Indices,
    later: Indices,
    max_airtime: float,
    power: Floats,
    sensitivity: Floats,
    isolation: Floats,
) -> NDArray[np.int8]:
    outcome, busy_until = np.zeros(len(start), np.int8), np.zeros(_DEMODULATORS)
    energy = np.zeros(len(isolation))
    for packet in range(len(start)):
        own_factor, begins, ends = factor[packet], start[packet], end[packet]
        if power[packet] < sensitivity[own_factor]:
            outcome[packet] = _WEAK_SIGNAL
            continue
        demodulator = 0
        while demodulator < _DEMODULATORS and busy_until[demodulator] > begins:
            demodulator += 1
        if demodulator == _DEMODULATORS:
            outcome[packet] = _NO_DEMODULATOR
            continue
        busy_until[demodulator] = ends
        other = earlier[packet]
        while other >= 0 and start[other] + max_airtime > begins:
            energy[factor[other]] += power[other] * max(0.0, min(ends, end[other]) - begins)
            other = earlier[other]
        other = later[packet]
        while other >= 0 and start[other] < ends:
            energy[factor[other]] += power[other] * (min(ends, end[other]) - start[other])
            other = later[other]
        own_energy = power[packet] * (ends - begins)
        for other_factor in range(len(energy)):
            if own_energy < isolation[own_factor, other_factor] * energy[other_factor]:
                outcome[packet] = _COLLISION
            energy[other_factor] = 0.0
    return outcome


@dataclass(frozen=True, eq=False)
class Delivery:
    """`outcomes` counts each row's packets: delivered, then lost by each of `LOSS_CAUSES`.

    `batches` has the delivered and the sent packets of the counted rows in each batch.
    """

    outcomes: Indices
    batches: Floats

    @property
    def ratio(self) -> float:
        delivered, sent = self.batches.sum(axis=1)
        return float(delivered / sent) if sent else 1.0

    @property
    def standard_error(self) -> float:
        delivered, sent = self.batches
        return float(np.sqrt(np.square(delivered - self.ratio * sent).sum()) / max(sent.sum(), 1))

    def meets_target(self, target: float) -> bool:
        return self.ratio - 2 * self.standard_error >= target


def simulate_star(
    load: StarLoad,
    margins: Floats,
    counted: Mask,
    *,
    packets: int | None = None,
    target: float | None = None,
    seed: int = 0,
    stop: Stop | None = None,
) -> Delivery:
    """Simulate the gateways with these `margins`, by gateway and row. Raises `Stopped`.

    The ratio is that of the `counted` rows. Unless `packets` is given, the simulation continues while the
    ratio is within three standard errors of `target`.
    """
    if (packets or DEFAULT_PACKETS) > _MAX_INTERPRETED_PACKETS and not wait_for_kernels(False, stop):
        raise Stopped
    deadline, rng = Deadline(stop=stop), np.random.default_rng(seed)
    factor = assign_spreading_factors(load, margins)
    strongest = margins.argmax(axis=0) if len(margins) else np.zeros_like(factor)
    limit = packets or max(DEFAULT_PACKETS, min(_MAX_PACKETS, _MAX_RECEPTIONS // max(1, len(margins))))
    delivery = Delivery(np.zeros((len(factor), 4), np.intp), np.zeros((2, 0)))
    for done in range(0, limit, _CHUNK_PACKETS):
        # The ratio is examined only at each doubling, since every look is a chance to pass by luck.
        is_checkpoint = not packets and done >= DEFAULT_PACKETS and (done // _CHUNK_PACKETS).bit_count() == 1
        if is_checkpoint and (target is None or abs(delivery.ratio - target) > 3 * delivery.standard_error):
            break
        chunk = Packets.draw(load, min(_CHUNK_PACKETS, limit - done), rng)
        sender = chunk.sender[chunk.measured]
        powers = (
            to_power(load, row)[chunk.sender] * draw_fading(load, len(chunk.start), rng) for row in margins
        )
        cause, is_lost = np.full(len(sender), _WEAK_SIGNAL, np.int8), np.ones(len(sender), bool)
        strongest_by_packet = strongest[sender]
        for gateway, outcome in enumerate(chunk.iter_outcomes(load, factor, powers)):
            deadline.raise_if_stopped()
            is_lost &= outcome != _DECODED
            np.copyto(cause, outcome, where=strongest_by_packet == gateway)
        outcomes = np.bincount(4 * sender + cause * is_lost, minlength=4 * len(factor)).reshape(-1, 4)
        batch, is_counted = np.arange(len(sender)) * _BATCHES_PER_CHUNK // len(sender), counted[sender]
        batches = [np.bincount(batch, weights) for weights in (is_counted & ~is_lost, is_counted)]
        delivery = Delivery(delivery.outcomes + outcomes, np.hstack([delivery.batches, batches]))
    return delivery


def compute_gateway_loads(load: StarLoad, margins: Floats, factor: Indices) -> Floats:
    """Return the mean number of packets on the air that reach each gateway's sensitivity."""
    duty_cycle, loads = load.rate * load.airtime[np.arange(len(factor)), factor], []
    for margin in margins:
        excess = to_power(load, margin - load.sensitivity[factor]).clip(1e-30)
        loads.append(duty_cycle @ (np.exp(-1 / excess) if load.packet_fading else excess >= 1))
    return np.array(loads)
