import subprocess
import sys

MODULE = """
from mpc.compiled import compiled
{imports}

@compiled
def {name}():
    return {value}
"""


def test_a_cached_function_sees_a_change_in_a_file_two_imports_away(tmp_path):
    def write(name, value, calls=None):
        imports = f"from {calls} import {calls}" if calls else ""
        text = MODULE.format(name=name, value=value, imports=imports)
        (tmp_path / f"{name}.py").write_text(text, encoding="utf-8")

    def result():
        code = "from outer import outer; print(outer())"
        return int(subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path))

    write("outer", "middle()", calls="middle")
    write("middle", "inner()", calls="inner")
    write("inner", 1)
    assert result() == 1
    write("inner", 22)
    assert result() == 22
