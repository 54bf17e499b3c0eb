"""The instances of the equipment benchmark, an independent check of plans, and HiGHS on the plain model."""

import csv
import os
import time
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import highspy
import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array, kron, vstack
from scipy.sparse.csgraph import maximum_flow
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

import solver
from designer.io.reading import read
from solver.geometry.surface import to_earth_centred


@dataclass(frozen=True, eq=False)
class Town:
    """Sensors of importance 1 and sites, as points in metres. Without a `radius` the sensors form a star."""

    sensors: np.ndarray
    sites: np.ndarray
    site_cost: np.ndarray
    models: list[solver.Model]
    radius: float | None
    rules: solver.Rules

    def find_sensor_links(self) -> np.ndarray:
        if self.radius is None:
            return np.empty((0, 2), int)
        return KDTree(self.sensors).query_pairs(self.radius, output_type="ndarray")

    def list_candidates(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The site, model and cost of each candidate."""
        site, model = np.divmod(np.arange(len(self.sites) * len(self.models)), len(self.models))
        return (
            site,
            model,
            self.site_cost[site] + np.array([float(each.price) for each in self.models])[model],
        )

    def get_model_attribute(self, name: str, kind: type = float) -> np.ndarray:
        return np.array([getattr(each, name) for each in self.models], kind)[self.list_candidates()[1]]

    def find_device_links(self) -> tuple[csr_array, csr_array]:
        """The candidates' links with the sensors, and with each other where one of the two is a repeater."""
        site, radius, is_repeater = (
            self.list_candidates()[0],
            self.get_model_attribute("radius"),
            self.get_model_attribute("role", str) == "repeater",
        )
        places = KDTree(self.sites[site])
        near = places.sparse_distance_matrix(KDTree(self.sensors), radius.max(), output_type="ndarray")
        near = near[near["v"] <= radius[near["i"]]]
        reach = csr_array((np.ones(len(near)), (near["i"], near["j"])), (len(site), len(self.sensors)))
        near = places.sparse_distance_matrix(places, radius.max() * is_repeater.any(), output_type="ndarray")
        one, other = near["i"], near["j"]
        linked = (near["v"] <= np.maximum(radius[one], radius[other])) & (site[one] != site[other])
        linked &= is_repeater[one] | is_repeater[other]
        return reach, csr_array((np.ones(linked.sum()), (one[linked], other[linked])), (len(site),) * 2)

    def to_solver_input(self) -> tuple[solver.Network, solver.Equipment]:
        count, (site, model, cost), (reach, between) = (
            len(self.sensors),
            self.list_candidates(),
            self.find_device_links(),
        )
        is_site = np.arange(count + len(self.sites)) >= count
        points = np.vstack([self.sensors, self.sites])
        points -= points.mean(axis=0)
        network = solver.Network.from_arrays(
            range(len(is_site)),
            *self.find_sensor_links().T,
            forwards=self.radius is not None,
            positions=points @ np.linalg.svd(points, full_matrices=False)[2][:2].T,
        )
        equipment = solver.Equipment.from_arrays(
            self.models,
            is_site,
            count + site,
            model,
            cost=cost,
            reach=reach.nonzero(),
            device_links=between.nonzero(),
        )
        return network, equipment

    def build_adjacency(self) -> csr_array:
        """The links among the sensors and then the candidates."""
        (reach, between), sensor_links = self.find_device_links(), self.find_sensor_links()
        sensor_links = csr_array((np.ones(len(sensor_links)), sensor_links.T), (len(self.sensors),) * 2)
        return csr_array(block_array([[sensor_links + sensor_links.T, reach.T], [reach, between]]))

    def find_served_sensors(self, gateways: np.ndarray, repeaters: np.ndarray | None = None) -> csr_array:
        """Return a row for each of the candidates `gateways` that marks the sensors within the hop limit."""
        count, max_hops, adjacency = len(self.sensors), self.rules.max_hops, self.build_adjacency()
        forwards = np.append(
            np.full(count, self.radius is not None), np.zeros(adjacency.shape[0] - count, bool)
        )
        if repeaters is not None:
            forwards[count:] = repeaters
        step = diags_array(forwards * 1.0) @ adjacency + eye_array(len(forwards))
        reached = adjacency[count + gateways]
        for _ in range(max_hops - 1):
            reached = (reached @ step).sign()
        return csr_array(reached[:, :count])

    def is_valid(self, selected: np.ndarray, served: np.ndarray) -> bool:
        """Check the share, the hops by matrix products, and the capacities by SciPy's maximum flow."""
        rules, count = self.rules, len(self.sensors)
        if np.bincount(self.list_candidates()[0][selected]).max() > 1 or served.sum() < rules.serve * count:
            return False
        is_gateway = self.get_model_attribute("role", str) == "gateway"
        gateways = np.flatnonzero(selected & is_gateway)
        sink, sensor = self.find_served_sensors(gateways, selected & ~is_gateway).nonzero()
        used_sites = self.sites[self.list_candidates()[0][gateways]]
        if pdist(used_sites).min(initial=np.inf) < rules.min_separation:
            return False
        is_redundant = served & (np.bincount(sensor, minlength=count) >= rules.redundancy)
        if is_redundant.sum() < (rules.serve_redundant or rules.serve) * count:
            return False
        demand = np.where(is_redundant, rules.redundancy, served)
        source, target = count + len(gateways), count + len(gateways) + 1
        tail = np.concatenate([np.full(count, source), sensor, count + np.arange(len(gateways))])
        head = np.concatenate([np.arange(count), count + sink, np.full(len(gateways), target)])
        capacity = np.nan_to_num(self.get_model_attribute("capacity")[gateways], nan=count)
        limits = np.concatenate([demand, np.ones(len(sensor)), capacity]).astype(np.int32)
        flow = maximum_flow(csr_array((limits, (tail, head)), (target + 1,) * 2), source, target)
        return flow.flow_value == demand.sum()


def load_public(sensors: str, sites: str, models: str | list, radius: float | None, **rules) -> Town | None:
    """Read from the directory `town` beside SINKPLAN_LAYOUTS, if it exists.

    `models` is a catalogue's file name, or a price and a range for each gateway.
    """
    directory = Path(os.environ.get("SINKPLAN_LAYOUTS", "")).parent / "town"
    if not directory.exists():
        return None

    def read_rows(name: str) -> list[dict[str, str]]:
        with (directory / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    lights = read(directory / sensors).design.sensors
    lon, lat, cost = np.array(
        [[row["lon"], row["lat"], row["site_cost"]] for row in read_rows(sites)],
        float,
    ).T
    if isinstance(models, str):
        models = [
            solver.Model(row["name"], row["price"], row["role"], float(row["radius"]), row.get("capacity"))
            for row in read_rows(models)
        ]
    else:
        models = [solver.Model(str(reach), price, radius=reach) for price, reach in models]
    return Town(
        to_earth_centred(lights.x, lights.y),
        to_earth_centred(lon, lat),
        cost,
        models,
        radius,
        solver.Rules(**rules),
    )


def generate_large_star(sensors: int, sites: int, in_reach: int, seed: int = 1) -> Town:
    """Uniform points in a square kilometre, two models, and a share of 99%."""
    random, radius = np.random.default_rng(seed), 1000 * (in_reach / sites / np.pi) ** 0.5
    models = [solver.Model("small", 400, radius=radius / 2), solver.Model("large", 1500, radius=radius)]
    town = Town(
        *(random.uniform(0, 1000, (count, 2)) for count in (sensors, sites)),
        random.integers(0, 300, sites),
        models,
        None,
        solver.Rules(),
    )
    return replace(town, rules=solver.Rules(max_hops=1, serve=Fraction(99, 100)))


def generate_streets(sensors: int, seed: int) -> Town:
    """Sensors about 25 m apart along a grid of streets, a site for every 8, two gateways and a repeater."""
    rng, side = np.random.default_rng(seed), (sensors * 25 * 75) ** 0.5
    points = np.column_stack([rng.uniform(0, side, sensors), 150 * rng.integers(0, side // 150 + 1, sensors)])
    points = np.where(rng.random((sensors, 1)) < 0.5, points, points[:, ::-1]) + rng.normal(
        0, 3, (sensors, 2)
    )
    sites = points[rng.choice(sensors, sensors // 8, replace=False)] + rng.normal(0, 5, (sensors // 8, 2))
    models = [
        solver.Model("small", 400, radius=120, capacity=100),
        solver.Model("large", 1500, radius=250, capacity=400),
        solver.Model("repeater", 150, "repeater", 160),
    ]
    return Town(
        points, sites, 50 * rng.integers(0, 5, len(sites)), models, 60, solver.Rules(max_hops=4, serve="97%")
    )


def solve_with_highs(
    town: Town, limit: float
) -> tuple[np.ndarray | None, np.ndarray | None, float, bool, float]:
    """Return the selection, the served sensors, the bound, whether it is proven, and the seconds.

    The seconds include the merging of equal rows, but not the search for links.
    """
    site, _, cost = town.list_candidates()
    has_repeaters = (town.get_model_attribute("role", str) == "repeater").any()
    reach = None if has_repeaters else town.find_served_sensors(np.arange(len(site)))
    started, group = time.perf_counter(), np.arange(len(town.sensors))
    if reach is not None:
        keys = np.random.default_rng(0).integers(0, 2**64, len(site), np.uint64)
        _, first, group = np.unique(keys @ reach.astype(np.uint64), return_index=True, return_inverse=True)
        reach = reach[:, first]
    weight = np.bincount(group)
    blocks, rhs = _build_mesh_rows(town) if reach is None else _build_cover_rows(town, reach, weight)
    on_site = csr_array((np.ones(len(site)), (site, np.arange(len(site)))))
    pairs = KDTree(town.sites).query_pairs(town.rules.min_separation, output_type="ndarray")
    exclusive = vstack([on_site, on_site[pairs[:, 0]] + on_site[pairs[:, 1]]])
    quota = int((1 - (town.rules.serve_redundant or town.rules.serve)) * len(group))
    blocks += [[-exclusive, None, None], [None, csr_array(-1.0 * weight[None]), None]]
    rhs = np.concatenate([*rhs, -np.ones(exclusive.shape[0]), [-quota]])
    matrix, lp = csr_array(block_array(blocks)), highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = np.append(cost, np.zeros(lp.num_col_ - len(cost)))
    lp.col_lower_, lp.col_upper_ = np.zeros(lp.num_col_), np.ones(lp.num_col_)
    lp.row_lower_, lp.row_upper_ = rhs, np.full(len(rhs), np.inf)
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    # Without redundancy and capacities, a slack takes a whole value by itself.
    has_integer_slacks = town.rules.redundancy > 1 or lp.num_col_ > len(site) + len(weight)
    binaries, kind = len(site) + has_integer_slacks * len(weight), highspy.HighsVarType
    lp.integrality_ = [kind.kInteger] * binaries + [kind.kContinuous] * (lp.num_col_ - binaries)
    engine = highspy.Highs()
    options = {"output_flag": False, "parallel": "off", "time_limit": float(limit), "mip_rel_gap": 0.0}
    for option, value in options.items():
        engine.setOptionValue(option, value)
    engine.passModel(lp)
    engine.run()
    seconds, values = time.perf_counter() - started, np.array(engine.getSolution().col_value)
    is_proven = engine.getModelStatus() == highspy.HighsModelStatus.kOptimal
    bound = max(0, engine.getInfo().mip_dual_bound)
    if not engine.getSolution().value_valid:
        return None, None, bound, False, seconds
    slack = values[len(site) + len(weight) * town.rules.has_two_shares + group]
    return values[: len(site)] > 0.5, slack < 1 - 1e-6, bound, is_proven, seconds


def _build_cover_rows(town: Town, reach: csr_array, weight: np.ndarray) -> tuple[list, list]:
    """Block rows over the candidates, each merged row's slack, and under capacities a share for each pair."""
    capacity, redundancy = town.get_model_attribute("capacity"), town.rules.redundancy
    candidates, count = reach.shape
    left_out, rhs = redundancy * eye_array(count), np.full(count, redundancy)
    if town.rules.has_two_shares:
        blocks = [[reach.T, left_out, None], [reach.T, None, eye_array(count)]]
        quota = int((1 - town.rules.serve) * weight.sum())
        return [*blocks, [None, None, csr_array(-1.0 * weight[None])]], [rhs, np.ones(count), [-quota]]
    if not (reach @ weight > capacity).any():
        return [[reach.T, left_out, csr_array((count, 0))]], [rhs]
    candidate, row = reach.nonzero()
    of_candidate = eye_array(candidates, format="csr")[candidate]
    of_row = eye_array(count, format="csr")[row]
    blocks = [
        [reach.T, left_out, None],
        [None, left_out, of_row.T],
        [diags_array(capacity), None, -of_candidate.T @ diags_array(1.0 * weight[row])],
    ]
    needs = [rhs, rhs, np.zeros(candidates)]
    if redundancy > 1:
        blocks.append([of_candidate, None, -eye_array(len(candidate))])
        needs.append(np.zeros(len(candidate)))
    return blocks, needs


def _build_mesh_rows(town: Town) -> tuple[list, list]:
    """Block rows over the candidates, the sensors left out, and "within h hops" for each vertex and h."""
    adjacency, hops, count = town.build_adjacency(), town.rules.max_hops, len(town.sensors)
    size, is_gateway = adjacency.shape[0], town.get_model_attribute("role", str) == "gateway"
    first_level, earlier_level = eye_array(hops, 1), eye_array(hops, k=-1)
    of_candidates = eye_array(size, format="csr")[count:]
    near_gateway = kron(first_level, adjacency[:, count:] @ diags_array(is_gateway * 1.0))
    levels = kron(earlier_level, adjacency + eye_array(size)) - eye_array(hops * size)
    only_repeaters = kron(np.ones((hops, 1)), diags_array(~is_gateway * 1.0))
    last_level = kron(eye_array(1, hops, k=hops - 1), eye_array(count, size))
    blocks = [
        [near_gateway, None, levels],
        [only_repeaters, None, -kron(eye_array(hops), of_candidates)],
        [None, eye_array(count), last_level],
    ]
    return blocks, [np.zeros(hops * size), np.zeros(hops * len(is_gateway)), np.ones(count)]
