"""Site cuts: a sink sends nothing on.

So a vertex that the relaxation makes a sink to the share r can use only the share 1 − r of each outgoing arc,
and must still send that share of its supply. This is the disjunctive cut on "sink or no sink" for one vertex.
"""

import numpy as np
from scipy.sparse import csr_array

from solver.selection.cuts.separator import Cuts, SeparationRound
from solver.selection.formulation.inequalities import Inequalities

# These cuts are cheap, so they are made for vertices with this share of the usual least value.
_MIN_VALUE_FRACTION = 0.1


def separate_site_cuts(current: SeparationRound) -> Cuts:
    model, size, values = current.model, current.problem.size, current.relaxed.values
    (graph, tail, column, sign), params = current.arcs, current.run.parameters.cuts
    if size < params.min_size_for_site_cuts:
        return Cuts(Inequalities.create_empty(size), 0)
    sink_value, supply = current.candidate_values, model.inequalities.rhs[:size]
    capacity_out = np.where(sign > 0, model.upper[column], -model.lower[column])
    capacity_in = capacity_out[graph.mate]

    # Two limits hold for what an arc carries out in the part of the solution in which its tail is no sink.
    # The cut takes the lower one for each arc.
    limit_by_flow = sign * values[column] + capacity_in * sink_value[tail]
    limit_by_capacity = capacity_out * (1 - sink_value[tail])
    by_flow = limit_by_flow <= limit_by_capacity
    shortfall = supply * (1 - sink_value) - np.bincount(
        tail, np.minimum(limit_by_flow, limit_by_capacity), size
    )
    mean_capacity = np.bincount(tail, capacity_in, size) / np.maximum(np.diff(graph.first), 1)
    violated = shortfall > params.min_violation * mean_capacity
    violated &= sink_value > _MIN_VALUE_FRACTION * params.used_value

    vertices, arcs = np.flatnonzero(violated), violated[tail] & by_flow
    rhs = supply - np.bincount(tail, capacity_out * ~by_flow, size)
    sink_coefficient = rhs + np.bincount(tail, capacity_in * by_flow, size)
    entries = np.append(sink_coefficient[vertices], sign[arcs])
    positions = np.append(vertices, tail[arcs]), np.append(vertices, column[arcs])
    rows = Inequalities(csr_array((entries, positions), (size, len(values))), rhs)
    return Cuts(rows.select_rows(violated), current.run.parameters.work.numpy_pass)
