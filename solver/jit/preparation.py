"""Whether a call waits for compiling before it starts, which depends on the size of its network."""

import math

from solver.control import Stop, Stopped
from solver.jit.kernels import prepare_selection, wait_for_kernels
from solver.network import Network, NetworkLike, as_network
from solver.rules import Rules, as_rules

# Up to these sizes the interpreter is quick enough to select sinks, and to analyse. Higher limits spare more
# networks the wait for compiling, but make their first answer slower.
_MAX_INTERPRETED_SENSORS = 150
_MAX_INTERPRETED_LINKS = 5_000
# A sensor counts once more for each multiple of this in the redundancy, since it stores that many routes.
_REDUNDANCY_PER_SENSOR = 4


def prepare_analysis_input(network: NetworkLike, stop: Stop | None = None) -> Network:
    """Convert `network`, and wait for the analysis kernels if it is large. Raises `Stopped`."""
    network = as_network(network)
    if network.size + len(network.source) > _MAX_INTERPRETED_LINKS and not wait_for_kernels(False, stop):
        raise Stopped
    return network


def prepare_selection_input(network: NetworkLike, rules: Rules | None, stop: Stop | None) -> Network:
    """Convert `network`, and wait for the selection kernels if it is large.

    After a stop they are interpreted.
    """
    network = as_network(network)
    size = network.size * math.ceil(as_rules(rules).redundancy / _REDUNDANCY_PER_SENSOR)
    prepare_selection(size > _MAX_INTERPRETED_SENSORS, stop)
    return network
