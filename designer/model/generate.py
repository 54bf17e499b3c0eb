"""Random designs from the paper's instance family."""

import numpy as np

from designer.model import limits
from designer.model.design import Design, LinkEdit, Sensors
from solver.generate import generate_random_layout


def generate_random_design(sensors: int, degree: float, seed: int, unit_weights: bool = False) -> Design:
    """Generate a random design.

    Links are computed from positions, so their attack costs are stored as edits.
    """
    limits.check_count(sensors, limits.MAX_SENSORS, "sensors")
    degree = min(degree, sensors - 1)
    limits.check_count(round(sensors * degree / 2), limits.MAX_LINKS, "links")
    layout = generate_random_layout(sensors, degree, seed, unit_weights)
    ids = np.array([str(number) for number in range(1, sensors + 1)], object)
    x, y = layout.points.T
    edit_by_cost = {cost: LinkEdit(attack_cost=cost) for cost in np.unique(layout.link_attack_cost).tolist()}
    links = zip(ids[layout.source], ids[layout.target], layout.link_attack_cost.tolist(), strict=True)
    return Design(
        Sensors.from_columns(id=ids, x=x, y=y, importance=layout.importance, sink_cost=layout.sink_cost),
        name=f"{sensors} sensors, degree {degree:g}, seed {seed}",
        radius=layout.radius,
        link_edits={(source, target): edit_by_cost[cost] for source, target, cost in links if cost != 1},
    )
