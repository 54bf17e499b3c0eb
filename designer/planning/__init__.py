"""From a design to a solver problem, and from its plan to a result."""
