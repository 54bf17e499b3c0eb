"""The HiGHS options that all callers share."""

lazy import highspy


def create_highs() -> highspy.Highs:
    """Create a silent HiGHS instance with `mip_rel_gap` 0, since the default of 1e-4 proves nothing."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    # `threads` keeps its default, which accepts whatever pool the process has: any other value makes `run`
    # fail in a program that has used HiGHS before. With `parallel` off, the pool stays idle.
    highs.setOptionValue("parallel", "off")
    return highs
