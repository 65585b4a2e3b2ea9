import jax
import pytest

from jaxplan.search import compiler


def test_an_option_that_xla_refuses_is_left_out_and_named():
    with pytest.warns(UserWarning, match="refuses the option xla_cpu_no_such_option"):
        compiled = compiler.build(jax.jit(abs).lower(-2.0), {"xla_cpu_no_such_option": True})
    assert compiled(-2.0) == 2
