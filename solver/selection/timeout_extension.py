"""A search that has no useful plan yet may overrun its deadline by a short extension, to find one."""

from solver.control import Deadline, Stop

_EXTENSION_AFTER_STOP = 0.3
_EXTENSION_AFTER_LIMIT = 0.8
# A network of this size always gets a plan, since that is found soon.
_SMALL_NETWORK = 1000


def create_extended_stop(deadline: Deadline, more_after_limit: float = 0) -> Stop:
    """Return a stop callback that turns true a short time after it first sees `deadline` expired."""
    overdue_since: float | None = None

    def is_past() -> bool:
        nonlocal overdue_since
        if not deadline.is_done():
            return False
        now = deadline.get_elapsed_seconds()
        overdue_since = now if overdue_since is None else overdue_since
        extension = (
            _EXTENSION_AFTER_STOP if deadline.is_stopped() else _EXTENSION_AFTER_LIMIT + more_after_limit
        )
        return now > overdue_since + extension

    return is_past


def create_preparation_deadline(deadline: Deadline, size: int) -> Deadline:
    """Return the deadline for the work before the first plan. It is unlimited if `size` is small."""
    return Deadline(stop=create_extended_stop(deadline) if size > _SMALL_NETWORK else None)
