import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.engine.core.call_form import Call, parse_call
from app.engine.core.errors import InvalidRequestError


@pytest.mark.parametrize(
    ("text", "call"),
    [
        (" Student-t ", Call("Student-t")),
        ("normal()", Call("normal")),
        ("gamma (shape = 2.5, scale=+2,) ", Call("gamma", (), {"shape": 2.5, "scale": 2})),
        ("normal(mean=\u22121e3)", Call("normal", (), {"mean": -1000.0})),
        ("poisson(lambda=4)", Call("poisson", (), {"lambda": 4})),
        ("beta(2, 5)", Call("beta", (2, 5))),
        ("lcg(m=18446744073709551616)", Call("lcg", (), {"m": 2**64})),
        ("f(s=[-inf, null, true])", Call("f", (), {"s": [-math.inf, None, True]})),
        ("f(v=['in=', red])", Call("f", (), {"v": ["in=", "red"]})),
        ("f(of=poisson(lambda=4))", Call("f", (), {"of": "poisson(lambda=4)"})),
        ("f(v={a: 1, 'b': 2})", Call("f", (), {"v": {"a": 1, "b": 2}})),
    ],
)
def test_reads(text, call):
    assert parse_call(text) == call


@pytest.mark.parametrize(
    "text",
    [
        "normal(",
        "normal(sd=1) + 1",
        "normal()()",
        "normal(sd=1, sd=2)",
        "normal(**{})",
        "normal(sd=a.b)",
        "normal(sd=1j)",
        "normal(sd=-'a')",
        "normal(sd=\0)",
        "normal(sd='\\ud800')",
        "f(" + "[" * 5000 + "]" * 5000 + ")",
        "f(" + "-" * 20_000 + "1)",
        "f(" + "9" * 5000 + ")",
        "f(0x" + "f" * 5000 + ")",
        "f(" + "1," * 40_000 + ")",
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_refuses(text):
    with pytest.raises(InvalidRequestError):
        parse_call(text)


@given(st.text(alphabet="f(),=[]{}:'\"\\-+.e019 \n#*lambd", max_size=30))
def test_any_text_is_read_or_refused(text):
    with contextlib.suppress(InvalidRequestError):
        assert parse_call("f(" + text).name == "f"
