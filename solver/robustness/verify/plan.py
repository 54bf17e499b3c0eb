"""The network that an exported plan describes."""

import math
import re
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any

Number = Fraction | float
Link = tuple[str, str]
Point = tuple[float, ...]

# The WGS84 ellipsoid's major radius in metres, and the square of its eccentricity.
MAJOR_RADIUS, ECCENTRICITY_SQUARED = 6_378_137.0, 6.694379990141317e-3
# A radio with at most this sensitivity in dBm is LoRa. With a limit of one hop, it forwards nothing.
_MAX_LORA_SENSITIVITY = -115

# The short exponent keeps "1e999999999" from filling the memory.
_NUMBER = re.compile(r"\d+/0*[1-9]\d*|\d+(\.\d+)?([eE][-+]?\d{1,3})?")


class VerificationError(Exception):
    """The reason why the plan is not valid."""


def parse_number(value: object) -> Number:
    if value == "inf":
        return math.inf
    if not _NUMBER.fullmatch(str(value)):
        raise VerificationError(f"{value!r} is not a number of zero or more")
    return Fraction(str(value))


def is_misstated(claimed: object, actual: Number) -> bool:
    """Return whether `claimed` is not the float nearest to `actual`. None claims nothing."""
    return claimed is not None and not math.isclose(parse_number(claimed), actual, rel_tol=1e-15)


def get_limit(entries: Mapping[str, Any], name: str, default: Any = math.inf) -> Any:
    return default if entries.get(name) is None else parse_number(entries[name])


def to_cartesian(node: Mapping[str, Any]) -> Point:
    lon, lat = math.radians(float(node["lon"])), math.radians(float(node["lat"]))
    normal = MAJOR_RADIUS / math.sqrt(1 - ECCENTRICITY_SQUARED * math.sin(lat) ** 2)
    ring = normal * math.cos(lat)
    return ring * math.cos(lon), ring * math.sin(lon), normal * (1 - ECCENTRICITY_SQUARED) * math.sin(lat)


class Network:
    """The enabled sensors, the devices and their links, with infinite costs for whatever cannot be attacked.

    `rows` also has the empty sites. `models` has the catalogue's entry for each row that names one.
    """

    def __init__(self, plan: Mapping[str, Any]) -> None:
        attack, protected = plan["requirement"]["attack"], plan["requirement"]["protect_sinks"]
        if attack not in ("links", "nodes", "both"):
            raise VerificationError(f"{attack!r} is not a kind of attack")
        known = {str(node["id"]): node for node in plan["nodes"]}
        if len(known) < len(plan["nodes"]):
            raise VerificationError("Two sensors have the same id")
        self.rows = {name: node for name, node in known.items() if node.get("enabled") is not False}
        self.settings = (plan.get("graph") or {}).get("sinkplan") or {}
        self.catalogue = {
            str(model["name"]).casefold(): model for model in self.settings.get("catalogue", ())
        }
        self.directed = plan.get("directed", False)
        self.sinks = {name for name, node in self.rows.items() if node.get("sink") is True}
        self.models = {name: model for name in self.rows if (model := self._get_model(name))}
        self.devices = self.sinks | self.models.keys()
        nodes = {
            name: node for name, node in self.rows.items() if name in self.devices or not node.get("is_site")
        }
        self.importance = {
            name: Fraction(0)
            if node.get("is_site") or node.get("left_out")
            else parse_number(node.get("importance", 1))
            for name, node in nodes.items()
        }
        silent = {
            name for name, node in nodes.items() if node.get("forwards") is False or node.get("is_site")
        }
        repeaters = self.devices - self.sinks
        is_lora = (self.settings.get("link_budget") or {}).get("sensitivity_dbm", 0) <= _MAX_LORA_SENSITIVITY
        is_star = self.settings.get("star") or (is_lora and plan["requirement"].get("max_hops") == 1)
        self.end_devices = (set(nodes) if is_star else silent) - repeaters
        self.protected = [name for name in nodes if self.importance[name] and name not in self.sinks]
        shared = get_limit(plan["requirement"], "capacity")
        self.capacity = {name: get_limit(node, "sink_capacity", shared) for name, node in nodes.items()}
        for name, model in self.models.items():
            if model.get("capacity") is not None:
                self.capacity[name] = min(self.capacity[name], shared, get_limit(model, "capacity"))
        self.node_cost = dict.fromkeys(nodes, math.inf) | {
            name: parse_number(node.get("attack_cost", 1))
            for name, node in nodes.items()
            if attack != "links" and not (protected and name in self.sinks)
        }
        self.link_cost: dict[Link, Number] = {}
        for edge in plan["edges"]:
            link = self.get_link_key(edge["source"], edge["target"])
            if link[0] in nodes and link[1] in nodes:
                cost = math.inf if attack == "nodes" else parse_number(edge.get("attack_cost", 1))
                self.link_cost[link] = self.link_cost.get(link, 0) + cost

    def _get_model(self, name: str) -> Mapping[str, Any] | None:
        installed, planned = (self.rows[name].get(key) for key in ("installed_model", "planned_model"))
        if installed and planned:
            raise VerificationError(
                f"There are 2 devices at {name}, which takes only one: an installed one and a planned one"
            )
        # Without a catalogue, an installed sink has the design's radio.
        if not (installed or planned) or (installed and name in self.sinks and not self.catalogue):
            return None
        model: Mapping[str, Any] | None = self.catalogue.get(str(installed or planned).casefold())
        if model is None:
            raise VerificationError(
                f"The model {installed or planned} at {name} is not in the plan's catalogue"
            )
        if (model["role"] == "gateway") != (name in self.sinks):
            raise VerificationError(
                f"The device at {name} is a {model['role']}, but its row's sink says otherwise"
            )
        return model

    def get_link_key(self, source: object, target: object) -> Link:
        one, other = str(source), str(target)
        return (one, other) if self.directed or one < other else (other, one)

    def can_receive(self, name: str) -> bool:
        return name in self.sinks or name not in self.end_devices

    def list_senders(self, jammed: Collection[Link] = ()) -> dict[str, list[str]]:
        senders: dict[str, list[str]] = {name: [] for name in self.importance}
        for link in self.link_cost.keys() - jammed:
            for source, target in [link] if self.directed else [link, link[::-1]]:
                if self.can_receive(target):
                    senders[target].append(source)
        return senders

    def count_hops(
        self, senders: Mapping[str, list[str]], sink: str, sensors: set[str], limit: Number = math.inf
    ) -> dict[str, int]:
        """Return the length of the shortest route from each of `sensors` to `sink`, up to `limit`."""
        hops: dict[str, int] = {}
        reached, ring, distance = {sink}, {sink}, 0
        while len(hops) < len(sensors) and ring and distance < limit:
            ring = {sender for name in ring for sender in senders[name]} - reached
            reached |= ring
            distance += 1
            hops |= dict.fromkeys(ring & sensors, distance)
            ring -= self.end_devices
        if unreached := sensors - hops.keys():
            within = (
                f" within the limit of {limit} {'hop' if limit == 1 else 'hops'}" if limit < math.inf else ""
            )
            raise VerificationError(f"Sensor {min(unreached)} has no route to its sink {sink}{within}")
        return hops

    def find_lost_sensors(self, links: Collection[Link], nodes: Collection[str]) -> set[str]:
        senders, reached = self.list_senders(links), self.sinks.difference(nodes)
        queue = list(reached)
        for receiver in queue:
            for sender in senders[receiver]:
                if sender not in reached and sender not in nodes:
                    reached.add(sender)
                    queue.append(sender)
        return self.importance.keys() - reached

    def sum_importance(self, sensors: Collection[str]) -> Number:
        return sum((self.importance[name] for name in sensors), Fraction(0))
