"""What a user sees of the package in `help` and in a traceback."""

import pydoc
import sys
import traceback

import pytest
import shuntyard as sy

needs_311 = pytest.mark.skipif(sys.version_info < (3, 11), reason="re-raising restores the frames")


def test_help_documents_the_package_and_not_its_base_classes():
    page = pydoc.render_doc(sy, renderer=pydoc.plaintext)
    assert "inherited from builtins" not in page
    assert "bit_length" not in page
    for expected in "class Unsigned", "UNKNOWN_TOKEN", "span:", "define_operator(", "threads:":
        assert expected in page


@needs_311
@pytest.mark.parametrize(
    "mistake",
    [
        lambda: sy.evaluate("1 +"),
        lambda: sy.evaluate("x + y", x=1),
        lambda: sy.compile("sine(x)"),
        lambda: sy.parse("(1"),
        lambda: sy.to_rpn("1 2"),
        lambda: sy.calculate("x"),
        lambda: sy.trace("1 +"),
        lambda: sy.compile("x").gradient(["y"]),
        lambda: sy.Grammar().define_formula("f(x) = x +"),
        lambda: sy.Grammar("pandas").compile("x > 1")("text"),
    ],
)
def test_a_typo_shows_no_internal_frames(mistake):
    with pytest.raises(sy.Error) as caught:
        mistake()
    assert {frame.filename for frame in traceback.extract_tb(caught.tb)} == {__file__}


def test_an_error_in_a_callback_keeps_the_callbacks_frame():
    def faulty(x):
        return sy.evaluate("1 +")

    grammar = sy.Grammar()
    grammar.define_function("f", faulty)
    with pytest.raises(sy.Error) as caught:
        grammar.evaluate("f(1)")
    assert "faulty" in [frame.name for frame in traceback.extract_tb(caught.tb)]
