import subprocess
import sys

CALLER = """
from engine.numerics import kernel
from kernels.callee import factor

@kernel
def scaled(x):
    return factor() * x
"""
CALLEE = """
from engine.numerics import kernel

@kernel
def factor():
    return {}
"""
SCRIPT = """
import sys
sys.path.insert(0, sys.argv[1])
from kernels.caller import scaled
print(scaled(1.0), sum(scaled.stats.cache_hits.values()))
"""


def test_a_cached_kernel_is_compiled_anew_when_another_file_of_its_package_changes(tmp_path):
    def result_and_cache_hits(factor):
        (tmp_path / "kernels" / "callee.py").write_text(CALLEE.format(factor))
        return subprocess.check_output([sys.executable, "-B", "-c", SCRIPT, tmp_path], text=True).split()

    (tmp_path / "kernels").mkdir()
    (tmp_path / "kernels" / "caller.py").write_text(CALLER)
    assert [result_and_cache_hits(factor) for factor in (2.0, 2.0, 3.0)] == [["2.0", "0"], ["2.0", "1"], ["3.0", "0"]]
