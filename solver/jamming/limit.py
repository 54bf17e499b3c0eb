"""The limit on a jammer's loss that the rules mean."""

from dataclasses import replace
from fractions import Fraction

from solver.control import Stop
from solver.fields import Share
from solver.jamming.jam import JammingMap
from solver.network import Network
from solver.rules import Rules
from solver.weights import Mask


def with_loss_limit(rules: Rules, network: Network, all_sinks: Mask, stop: Stop | None = None) -> Rules:
    """The rules with `max_loss` as an importance. By default it is the loss that remains with `all_sinks`."""
    if rules.jammer is None or isinstance(rules.max_loss, Fraction):
        return rules
    if rules.max_loss is not None:
        return replace(rules, max_loss=Share().convert(rules.max_loss) * network.importance.sum_finite())
    jamming = JammingMap(network, network.get_keys(all_sinks), rules.jammer, stop=stop)
    return replace(rules, max_loss=jamming.worst(stop=stop, max_positions=1).loss)
