"""Runs the grammar lines of docs/moving.md, and checks its tables."""

import re
from pathlib import Path

import pytest
import shuntyard

PAGE = (Path(__file__).parents[3] / "docs/moving.md").read_text()
SECTIONS = {text.split()[0]: text for text in PAGE.split("\n## From ")[1:]}


@pytest.mark.filterwarnings("ignore::shuntyard.FormulaWarning")
@pytest.mark.parametrize("peer", ["tinyexpr", "muparser", "numexpr", "pandas"])
def test_old_formulas_keep_their_values(peer):
    scope, lines = {"shuntyard": shuntyard}, re.search("```python\n(.*?)```", SECTIONS[peer], re.S)
    exec(lines[1] if lines else f"grammar = shuntyard.Grammar({peer!r})", scope)
    rows = re.findall(r"^\| `(.*)` \| (\S+) \| (\S+) \|$", SECTIONS[peer], re.M)
    assert len(rows) >= 3
    for formula, ours, theirs in rows:
        assert scope["grammar"].evaluate(formula) == pytest.approx(float(theirs), 1e-4), formula
        if ours == "refused":
            with pytest.raises(shuntyard.Error):
                shuntyard.evaluate(formula)
        else:
            assert shuntyard.evaluate(formula) == pytest.approx(float(ours), 1e-4), formula
