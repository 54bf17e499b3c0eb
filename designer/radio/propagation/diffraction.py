"""Ground profiles, and their delta-Bullington loss (ITU-R P.1812, section 4.3.4).

A path is a row of `paths`: the raster column and row of its start, middle and end. It is the parabola through
the three, which follows the geodesic. A position on it is a fraction of its length.
"""

import math

import numpy as np

from designer.geo.terrain.elevation_model import Heights
from designer.model.design import Floats, Indices
from solver.jit.kernels import Kernel, compile_inner

# The effective radius in metres, which allows for refraction in the standard atmosphere.
EARTH_RADIUS = 4 / 3 * 6_371_000.0

# How far, in cells, the straight pieces may lie from the parabola. A smaller tolerance follows the curve more
# closely, but needs more pieces.
_MAX_DEVIATION_CELLS = 0.02
_MAX_SEGMENTS = 200
# A position within this fraction of an endpoint belongs to the antenna, and is no obstacle.
_END = 1e-7
# The interpreter walks this many cells in less time than the compiled kernel takes to load.
_MAX_INTERPRETED_CELLS = 20_000
# The relative permittivity of land, and its conductivity in siemens a metre.
_PERMITTIVITY, _CONDUCTIVITY = 22.0, 0.003
# The formulas for a smooth Earth divide by an antenna's height, so it is at least this many metres.
_MIN_ANTENNA_HEIGHT = 0.01
# The ground samples per path of an estimate. More rule out more paths, but take longer.
_ESTIMATE_SAMPLES = 12
_FLAT_STEPS = 50


def compute_losses(
    heights: Heights,
    paths: Floats,
    base_heights: Floats,
    antenna_heights: Floats,
    metres: Floats,
    wavelength: float,
    subtract_flat: bool = False,
) -> Floats:
    """Return each path's loss in dB. `base_heights` has the ground at both ends, below the `antenna_heights`.

    With `subtract_flat`, the loss over flat ground is subtracted.
    """
    loss = np.empty(len(paths))
    if abs(paths[:, 4:] - paths[:, :2]).sum() > _MAX_INTERPRETED_CELLS:
        _KERNEL.use_numba()
    positions, ground_heights = _allocate_profile_buffers(heights)
    _KERNEL(
        heights,
        paths,
        base_heights,
        antenna_heights,
        metres,
        float(wavelength),
        subtract_flat,
        positions,
        ground_heights,
        loss,
    )
    return loss


def estimate_losses(
    heights: Heights,
    endpoints: Floats,
    one: Indices,
    other: Indices,
    metres: Floats,
    wavelength: float,
    subtract_flat: bool,
) -> Floats:
    """Return a lower bound on the Bullington loss, from a few samples of each path.

    A row of `endpoints` has a raster column and row, the ground height there, and the antenna height.
    """
    loss = np.empty(len(one))
    if len(one) * _ESTIMATE_SAMPLES > _MAX_INTERPRETED_CELLS:
        _ESTIMATE_KERNEL.use_numba()
    _ESTIMATE_KERNEL(heights, endpoints, one, other, metres, float(wavelength), subtract_flat, loss)
    return loss


def compute_flat_loss(metres: float, first_height: float, second_height: float, wavelength: float) -> float:
    """Return the loss over flat ground, due to the Earth's curvature alone."""
    positions = np.arange(1, _FLAT_STEPS) / _FLAT_STEPS
    return _compute_flat_profile_loss(
        positions, np.zeros(len(positions)), first_height, second_height, metres, wavelength
    )


def compute_profile(heights: Heights, path: Floats) -> tuple[Floats, Floats]:
    """Return the sorted positions that `compute_losses` samples, and their ground heights: NaN in a void."""
    positions, ground_heights = _allocate_profile_buffers(heights)
    point_count = _trace_profile(heights, path, positions, ground_heights)[1]
    order = np.argsort(positions[:point_count])
    return positions[order], ground_heights[order]


def _allocate_profile_buffers(heights: Heights) -> tuple[Floats, Floats]:
    """Allocate arrays for the longest profile: a parabola crosses each row and column at most twice."""
    size = 2 * sum(heights.shape) + 4 * _MAX_SEGMENTS
    return np.empty(size), np.empty(size)


def _fill_losses(
    heights: Heights,
    paths: Floats,
    base_heights: Floats,
    antenna_heights: Floats,
    metres: Floats,
    wavelength: float,
    subtract_flat: bool,
    all_positions: Floats,
    all_ground: Floats,
    loss: Floats,
) -> None:
    """Fill `loss` with each profile's Bullington loss, plus the correction for a fitted smooth Earth."""
    all_zeros = np.zeros(len(all_positions))
    for path in range(len(paths)):
        on_columns, point_count = _trace_profile(heights, paths[path], all_positions, all_ground)
        positions, ground_heights, zeros, length = (
            all_positions[:point_count],
            all_ground[:point_count],
            all_zeros[:point_count],
            metres[path],
        )
        start, end = (
            base_heights[path, 0] + antenna_heights[path, 0],
            base_heights[path, 1] + antenna_heights[path, 1],
        )
        loss[path] = compute_bullington_loss(positions, ground_heights, start, end, length, wavelength)

        # The fit needs sorted positions, so it uses the column or the row crossings, whichever are more.
        first, last = (0, on_columns) if 2 * on_columns >= point_count else (on_columns, point_count)
        smooth = _fit_smooth_surface(
            positions[first:last], ground_heights[first:last], base_heights[path, 0], base_heights[path, 1]
        )
        lowering = _compute_surface_lowering(positions, ground_heights, start, end)
        above_start = start - min(smooth[0] - lowering[0], base_heights[path, 0])
        above_end = end - min(smooth[1] - lowering[1], base_heights[path, 1])
        spherical = _compute_spherical_loss(above_start, above_end, length, wavelength)
        if spherical > 0:
            loss[path] += max(
                spherical
                - compute_bullington_loss(positions, zeros, above_start, above_end, length, wavelength),
                0.0,
            )
        if subtract_flat:
            loss[path] -= _compute_flat_profile_loss(
                positions, zeros, antenna_heights[path, 0], antenna_heights[path, 1], length, wavelength
            )


def _fill_estimates(
    heights: Heights,
    endpoints: Floats,
    one: Indices,
    other: Indices,
    metres: Floats,
    wavelength: float,
    subtract_flat: bool,
    loss: Floats,
) -> None:
    positions, ground_heights = (
        (np.arange(_ESTIMATE_SAMPLES) + 0.5) / _ESTIMATE_SAMPLES,
        np.empty(_ESTIMATE_SAMPLES),
    )
    last_row, last_column, zeros = heights.shape[0] - 1, heights.shape[1] - 1, np.zeros(_ESTIMATE_SAMPLES)
    for path in range(len(one)):
        start, end = one[path], other[path]
        for point in range(_ESTIMATE_SAMPLES):
            x = endpoints[start, 0] + positions[point] * (endpoints[end, 0] - endpoints[start, 0])
            y = endpoints[start, 1] + positions[point] * (endpoints[end, 1] - endpoints[start, 1])
            ground_heights[point] = math.nan
            if 0 <= x < last_column and 0 <= y < last_row:
                left, top = int(x), int(y)
                upper = heights[top, left] + (x - left) * (heights[top, left + 1] - heights[top, left])
                lower = heights[top + 1, left] + (x - left) * (
                    heights[top + 1, left + 1] - heights[top + 1, left]
                )
                ground_heights[point] = upper + (y - top) * (lower - upper)
        tops = endpoints[start, 2] + endpoints[start, 3], endpoints[end, 2] + endpoints[end, 3]
        loss[path] = compute_bullington_loss(
            positions, ground_heights, tops[0], tops[1], metres[path], wavelength
        )
        if subtract_flat:
            loss[path] -= _compute_flat_profile_loss(
                positions, zeros, endpoints[start, 3], endpoints[end, 3], metres[path], wavelength
            )


_KERNEL, _ESTIMATE_KERNEL = Kernel(_fill_losses), Kernel(_fill_estimates)


@compile_inner
def _fit_smooth_surface(
    positions: Floats, ground_heights: Floats, start: float, end: float
) -> tuple[float, float]:
    """Return the end heights of the least-squares line through a profile with sorted `positions`."""
    area, moment, last_position, last_height = 0.0, 0.0, 0.0, start
    for point in range(len(positions) + 1):
        position, height = (positions[point], ground_heights[point]) if point < len(positions) else (1.0, end)
        if not math.isnan(height):
            step = position - last_position
            area += step * (height + last_height)
            moment += step * (
                height * (2 * position + last_position) + last_height * (position + 2 * last_position)
            )
            last_position, last_height = position, height
    return 2 * area - moment, moment - area


@compile_inner
def _compute_surface_lowering(
    positions: Floats, ground_heights: Floats, start: float, end: float
) -> tuple[float, float]:
    """Return how far each end of the smooth surface is lowered for the highest obstacle above the line of
    sight.
    """
    highest, out, back = 0.0, 0.0, 0.0
    for point in range(len(positions)):
        near = positions[point]
        above = ground_heights[point] - start * (1 - near) - end * near
        if above > 0:
            highest, out, back = max(highest, above), max(out, above / near), max(back, above / (1 - near))
    if highest == 0:
        return 0.0, 0.0
    return highest * out / (out + back), highest * back / (out + back)


@compile_inner
def _compute_flat_profile_loss(
    positions: Floats, zeros: Floats, start: float, end: float, metres: float, wavelength: float
) -> float:
    edge = compute_bullington_loss(positions, zeros, start, end, metres, wavelength)
    return max(edge, _compute_spherical_loss(start, end, metres, wavelength))


@compile_inner
def _compute_spherical_loss(start: float, end: float, metres: float, wavelength: float) -> float:
    """Return the loss over a smooth Earth, for antennas at heights `start` and `end` (section 4.3.2)."""
    if metres <= 0:
        return 0.0
    start, end = max(start, _MIN_ANTENNA_HEIGHT), max(end, _MIN_ANTENNA_HEIGHT)
    # The radius of the Earth on which the line of sight would just touch the ground.
    grazing_radius = 0.5 * (metres / (math.sqrt(start) + math.sqrt(end))) ** 2
    if grazing_radius >= EARTH_RADIUS:
        return max(_compute_first_term(start, end, metres, EARTH_RADIUS, wavelength), 0.0)
    c, m = (start - end) / (start + end), metres * metres / (4 * EARTH_RADIUS * (start + end))
    angle = math.acos(max(-1.0, min(1.5 * c * math.sqrt(3 * m / (m + 1) ** 3), 1.0)))
    b = 2 * math.sqrt((m + 1) / (3 * m)) * math.cos((math.pi + angle) / 3)
    near, far = metres * (1 + b) / 2, metres * (1 - b) / 2
    clearance = (start - near * near / (2 * EARTH_RADIUS)) * far + (
        end - far * far / (2 * EARTH_RADIUS)
    ) * near
    required_clearance = 0.552 * math.sqrt(max(near * far * wavelength * metres, 0.0))
    if clearance >= required_clearance or required_clearance == 0:
        return 0.0
    grazing_loss: float = max(_compute_first_term(start, end, metres, grazing_radius, wavelength), 0.0)
    return (1 - clearance / required_clearance) * grazing_loss


@compile_inner
def _compute_first_term(start: float, end: float, metres: float, radius: float, wavelength: float) -> float:
    """Return the first-term loss of section 4.3.3, for vertical polarisation over land, in its notation."""
    ghz, radius_km = 0.299792458 / wavelength, radius / 1000
    conduction, root = (18 * _CONDUCTIVITY / ghz) ** 2, (radius_km * ghz) ** (1 / 3)
    k = (
        0.036
        / root
        * math.sqrt((_PERMITTIVITY**2 + conduction) / math.sqrt((_PERMITTIVITY - 1) ** 2 + conduction))
    )
    beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
    x = 21.88 * beta * root / radius_km * metres / 1000
    if x >= 1.6:
        distance_term = 11 + 10 * math.log10(x) - 17.6 * x
    else:
        distance_term = -20 * math.log10(x) - 5.6488 * float(x**1.425)
    per_metre, min_gain = 0.9575 * beta * beta * ghz / root, 2 + 20 * math.log10(k)
    gains = max(_compute_height_gain(per_metre * start), min_gain) + max(
        _compute_height_gain(per_metre * end), min_gain
    )
    return float(-distance_term - gains)


@compile_inner
def _compute_height_gain(b: float) -> float:
    if b > 2:
        return 17.6 * math.sqrt(b - 1.1) - 5 * math.log10(b - 1.1) - 8
    return 20 * math.log10(b + 0.1 * b**3)


@compile_inner
def compute_bullington_loss(
    positions: Floats, ground_heights: Floats, start: float, end: float, metres: float, wavelength: float
) -> float:
    """Return the loss of a profile's equivalent knife edge, skipping voids (NaN).

    With the ground measured from the line of sight, the steepest rays from the two ends have slopes `out` and
    `back`, and meet at an edge whose ν is proportional to √(out · back). With a clear line of sight, the edge
    is the point that reaches deepest into the Fresnel zone.
    """
    bulge, out, back, clearest = metres * metres / (2 * EARTH_RADIUS), 0.0, 0.0, math.inf
    for point in range(len(positions)):
        near = positions[point]
        far = 1 - near
        above = ground_heights[point] + bulge * near * far - start * far - end * near
        # Written without branches, which rough ground would keep mispredicting. A NaN wins no comparison.
        steep = above / (near * far)
        out = steep * far if steep * far > out else out
        back = steep * near if steep * near > back else back
        clearest = steep * above if steep * above < clearest else clearest
    if metres <= 0 or clearest == math.inf:
        return 0.0
    nu = math.sqrt(2 / (wavelength * metres)) * (math.sqrt(out * back) if out > 0 else -math.sqrt(clearest))
    if nu <= -0.78:
        return 0.0
    edge = 6.9 + 20 * math.log10(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1)
    return edge + (1 - math.exp(-edge / 6)) * (10 + 0.02 * metres / 1000)


@compile_inner
def _trace_profile(
    heights: Heights, path: Floats, positions: Floats, ground_heights: Floats
) -> tuple[int, int]:
    """Record the ground where the path crosses a column of cell centres, and then where it crosses a row.

    Return the number of column crossings and the total count. Each kind is sorted along the path.
    """
    bend_x, bend_y = path[2] - (path[0] + path[4]) / 2, path[3] - (path[1] + path[5]) / 2
    pieces = 1 + int(min(math.sqrt(math.hypot(bend_x, bend_y) / _MAX_DEVIATION_CELLS), _MAX_SEGMENTS - 1))
    on_columns, point_count, fraction = 0, 0, 1 / pieces
    for axis in range(2):
        on_columns, x, y = point_count, path[0], path[1]
        for piece in range(pieces):
            stop = (piece + 1) * fraction
            next_x = path[0] + stop * (path[4] - path[0] + 4 * (1 - stop) * bend_x)
            next_y = path[1] + stop * (path[5] - path[1] + 4 * (1 - stop) * bend_y)
            if axis == 0:
                point_count = _record_crossings(
                    heights.T,
                    x,
                    next_x,
                    y,
                    next_y,
                    stop - fraction,
                    fraction,
                    positions,
                    ground_heights,
                    point_count,
                )
            else:
                point_count = _record_crossings(
                    heights,
                    y,
                    next_y,
                    x,
                    next_x,
                    stop - fraction,
                    fraction,
                    positions,
                    ground_heights,
                    point_count,
                )
            x, y = next_x, next_y
    return on_columns, point_count


@compile_inner
def _record_crossings(
    lines: Heights,
    start: float,
    end: float,
    lateral_start: float,
    lateral_end: float,
    first_position: float,
    fraction: float,
    positions: Floats,
    ground_heights: Floats,
    point_count: int,
) -> int:
    """Record the ground where a straight segment crosses the rows of `lines`.

    It runs from `start` to `end` across the rows, and from `lateral_start` to `lateral_end` along them.
    """
    if abs(end - start) < 1e-9:
        return point_count
    low, high = max(0, math.ceil(min(start, end))), min(len(lines) - 1, math.floor(max(start, end)))
    last, pace, drift = (
        lines.shape[1] - 1,
        fraction / (end - start),
        (lateral_end - lateral_start) / (end - start),
    )
    first_line, step = (low, 1) if end > start else (high, -1)
    for crossed in range(min(high + 1 - low, len(positions) - point_count)):
        line = first_line + step * crossed
        position, offset = first_position + (line - start) * pace, lateral_start + (line - start) * drift
        if not _END < position < 1 - _END:
            continue
        height = math.nan
        if 0 <= offset < last:
            # Unsigned indices spare numba its check for negative ones.
            row, cell = np.uintp(line), np.uintp(offset)
            before = np.float64(lines[row, cell])
            height = before + (offset - cell) * (lines[row, cell + np.uintp(1)] - before)
        if math.isnan(height) and -1 <= offset <= last + 1:
            # At the raster's edge or beside a void, the height is that of the nearest cell.
            height = float(lines[line, min(max(int(offset + 0.5), 0), last)])
        positions[point_count], ground_heights[point_count] = position, height
        point_count += 1
    return point_count
