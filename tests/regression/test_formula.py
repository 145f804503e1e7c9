from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shoal import InputError
from shoal.regression.formula import Smooth, Variable, parse_formula


@pytest.mark.parametrize(
    ("text", "understood"),
    [
        ("y~1", "y ~ 1"),
        ("y ~ a*b - a", "y ~ b + a:b"),
        ("log(tl.cm) ~ 0 + (a + b):factor(c)", "log(tl.cm) ~ 0 + a:factor(c) + b:factor(c)"),
        ("y ~ (x | g)", "y ~ (1 | g) + (x | g)"),
        ("y ~ (0 + log(x) | g) + s(âge, by=g)", "y ~ s(âge, by=g) + (log(x) | g)"),
        ("y ~ `mean (cm)` + s + log", "y ~ mean (cm) + s + log"),
    ],
)
def test_formulas_are_expanded_as_in_r(text, understood):
    assert str(parse_formula(text)) == understood


def test_a_smooth_takes_its_options_in_either_order():
    for options in ("k=6, by=`my area`", "by = `my area`, k = 6"):
        (smooth,) = parse_formula(f"y ~ s(sqrt(x), {options})").smooths
        assert smooth == Smooth(Variable("x", "sqrt"), 6, "my area")


@pytest.mark.parametrize(
    "text",
    [
        *("y", "y ~", "~ x", "y ~ x +", "y ~ (x", "y ~ x z", "y ~ y", "y ~ 0", "sqrt(y) ~ x"),
        *("y ~ x**2", "y ~ x^2", "y ~ exp(x)", "y ~ {x + 1}", "y ~ x.abs()", "y ~ 2*x", "y ~ ."),
        *("y ~ s(x):z", "y ~ s(x, k=2)", "y ~ s(x, k=5, k=6)", "y ~ (s(x) | g)", "y ~ (0 | g)"),
        "y ~ " + "*".join("abcdefghijkl"),
    ],
)
def test_anything_outside_the_grammar_is_refused(text):
    with pytest.raises(InputError, match="formula"):
        parse_formula(text)


def test_python_in_a_formula_is_not_run(tmp_path):
    call = f"open({str(tmp_path / 'ran')!r}, 'w')"
    for text in (call, f"log({call})", f"s(x, k={call})", f"({call} | g)"):
        with pytest.raises(InputError):
            parse_formula(f"y ~ {text}")
    assert parse_formula(f"y ~ `{call}`").predictors == [call]
    assert not list(tmp_path.iterdir())


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from([*"ab01+-*:()|`, ", "s(a)", "log(b)", "(1|g)"]), max_size=8))
def test_any_text_gives_a_formula_of_its_own_columns_or_an_input_error(pieces):
    text = "y ~ " + "".join(pieces)
    with suppress(InputError):
        assert all(column in text for column in parse_formula(text).predictors)
