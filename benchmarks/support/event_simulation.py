"""A plain event simulation of a LoRaWAN star, which shares no code with the solver."""

import heapq
import math
import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

SENSITIVITY_DBM = {7: -124, 8: -127, 9: -130, 10: -133, 11: -135, 12: -137}
_ISOLATION_DB = {
    7: (6, -16, -18, -19, -19, -20),
    8: (-24, 6, -20, -22, -22, -22),
    9: (-27, -27, 6, -23, -25, -25),
    10: (-30, -30, -30, 6, -26, -28),
    11: (-33, -33, -33, -33, 6, -29),
    12: (-36, -36, -36, -36, -36, 6),
}


@dataclass(eq=False)
class _Packet:
    factor: int
    channel: int
    end: float
    airtime: float
    powers: list[float]
    gateways: list[int] = field(default_factory=list)
    interference: defaultdict[tuple[int, int], float] = field(default_factory=lambda: defaultdict(float))


def simulate_events(
    sensors: Sequence[tuple[int, float, Sequence[float]]],
    interval: float,
    channels: int,
    fading: bool,
    packet_count: int,
) -> float:
    """Return the delivery ratio of `sensors`, each a spreading factor, an airtime and its dBm by gateway."""
    rng, on_air, busy = random.Random(0), defaultdict[int, list[_Packet]](list), defaultdict[int, int](int)
    ends: list[tuple[float, int, _Packet]] = []
    now, delivered, finished = 0.0, 0, 0
    for number in range(packet_count):
        now += rng.expovariate(len(sensors) / interval)
        while ends and ends[0][0] <= now:
            packet = heapq.heappop(ends)[2]
            on_air[packet.channel].remove(packet)
            for gateway in packet.gateways:
                busy[gateway] -= 1
            delivered += any(_is_decoded(packet, gateway) for gateway in packet.gateways)
            finished += 1
        factor, airtime, levels = rng.choice(sensors)
        powers = [10 ** (dbm / 10) * (rng.expovariate(1) if fading else 1) for dbm in levels]
        packet = _Packet(factor, rng.randrange(channels), now + airtime, airtime, powers)
        for gateway, power in enumerate(powers):
            if 10 * math.log10(power) >= SENSITIVITY_DBM[factor] and busy[gateway] < 8:
                busy[gateway] += 1
                packet.gateways.append(gateway)
        for other in on_air[packet.channel]:
            overlap = min(packet.end, other.end) - now
            for victim, source in ((packet, other), (other, packet)):
                for gateway in victim.gateways:
                    victim.interference[gateway, source.factor] += source.powers[gateway] * overlap
        on_air[packet.channel].append(packet)
        heapq.heappush(ends, (packet.end, number, packet))
    return delivered / finished


def _is_decoded(packet: _Packet, gateway: int) -> bool:
    return all(
        packet.powers[gateway] * packet.airtime
        >= energy * 10 ** (_ISOLATION_DB[packet.factor][factor - 7] / 10)
        for (receiver, factor), energy in packet.interference.items()
        if receiver == gateway
    )
