"""The dialects `tinyexpr` and `muparser`, against the real libraries on seeded formulas."""

import ctypes
import math
import random

import pytest
import shuntyard
import toolchain

pytestmark = pytest.mark.filterwarnings("ignore::shuntyard.FormulaWarning")

VALUES = {"a": 1.5, "b": -2.25, "c": 0.0}
UNARY = "abs acos asin atan ceil cos cosh exp fac floor ln log log10 sin sinh sqrt tan tanh"
# Each `#` stands for an operand.
TINYEXPR = "#+#;#-#;#*#;#/#;#%#;#^#;-#;+#;(#);(#,#);atan2(#,#);pow(#,#);" * 2
TINYEXPR += ";".join(f"{name}(#);{name} #" for name in UNARY.split())
MUPARSER = "#+#;#-#;#*#;#/#;#^#;(-#);(#);#<#;#<=#;#==#;#!=#;#>=#;#&&#;#||#;(#?#:#);(c?#:t=#);"
MUPARSER += "(-#^#);min(#,#);max(#,#,#);sum(#,#);avg(#,#,#);sign(#);rint(#);abs(#);sqrt(#)"
SMOOTH = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh log ln log2 log10 exp"


def draw(dice, forms, leaves, depth):
    if depth == 0 or dice.random() < 0.1:
        return dice.choice(leaves.split())
    parts = dice.choice(forms.split(";")).split("#")
    return "".join(it + draw(dice, forms, leaves, depth - 1) for it in parts[:-1]) + parts[-1]


def agree(ours, theirs):
    return math.isclose(ours, theirs, rel_tol=1e-11) or math.isnan(ours) and math.isnan(theirs)


@pytest.mark.parametrize("option", ["", "-DTE_NAT_LOG"])
def test_tinyexpr(option):
    toolchain.fetch("tinex", "0.3.1", "tinyexpr.c", "tinyexpr.h")
    path = toolchain.WORK / f"tinyexpr{option}.so"
    toolchain.run("cc", "-w", "-shared", "-fPIC", *option.split(), "tinyexpr.c", "-lm", "-o", path)
    peer, grammar, dice = ctypes.CDLL(str(path)), shuntyard.Grammar("tinyexpr"), random.Random(27)
    peer.te_interp.restype = ctypes.c_double
    if option:
        grammar.define_operator("log", "prefix", 150, "log")
    leaves = "0 1 2 3 .5 4.5 21 67 1e10 pi e pi() e()"
    formulas = [draw(dice, TINYEXPR, leaves, 3) for _ in range(10_000)]
    # tinyexpr's own loop for these functions may never end if an argument is NaN.
    formulas += [draw(dice, "ncr(#,#);npr(#,#)", f"{leaves} -1", 1) for _ in range(500)]
    for formula in formulas:
        theirs = peer.te_interp(formula.encode(), ctypes.byref(place := ctypes.c_int()))
        assert not place and agree(grammar.calculate(formula), theirs), formula


def test_muparser():
    peer, grammar, dice = (
        ctypes.CDLL("libmuparser.so"),
        shuntyard.Grammar("muparser"),
        random.Random(27),
    )
    peer.mupCreate.restype, peer.mupEval.restype = ctypes.c_void_p, ctypes.c_double
    parser = ctypes.c_void_p(peer.mupCreate(0))
    places = {name: ctypes.c_double(value) for name, value in (VALUES | {"t": 0}).items()}
    for name, place in places.items():
        peer.mupDefineVar(parser, name.encode(), ctypes.byref(place))
    # muparser's optimiser truncates the operands of `&&` to integers if they are constants.
    formulas = [draw(dice, MUPARSER, "a b c (a*2) (a+1) (c/c)", 3) for _ in range(10_000)]
    formulas += [f"{name}({x})" for name in SMOOTH.split() for x in ("a", "b", "a/4")]
    for formula in [*formulas, "_pi", "_e", "atan2(a,b)", "t=2, t+a", "2^-a*b", "2^3^2", "+a"]:
        peer.mupSetExpr(parser, formula.encode())
        ours, theirs = grammar.calculate(formula, VALUES), peer.mupEval(parser)
        assert not peer.mupError(parser), formula
        # The two libraries may produce zeros of opposite sign, and dividing by those gives opposite
        # infinities.
        assert agree(ours, theirs) or math.isinf(ours) and ours == -theirs, formula
    peer.mupRelease(parser)
