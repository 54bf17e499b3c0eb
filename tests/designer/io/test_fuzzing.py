from tests.designer.io.fuzzing import run_fuzzer


def test_mutated_samples_give_a_design_or_a_clear_error(tmp_path):
    counts, defects = run_fuzzer(tmp_path, range(600))
    assert not defects, "\n".join(defects)
    assert min(counts["read"], counts["rejected"]) > 150
