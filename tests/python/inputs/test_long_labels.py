"""Labels so long that a quadratic reader would take hours, or so deep that they could exhaust the stack."""

import pytest
from tare_rl._simulator.labels import label, respelled

LONG = 100_000


def test_a_set_of_very_many_items_is_put_in_order():
    numbers = [str(number) for number in range(LONG)]
    assert respelled("{" + ",".join(reversed(numbers)) + "}") == "{" + ", ".join(numbers) + "}"


def test_items_keep_their_text_across_lines_and_scripts():
    assert respelled("{'é', 'b',\n 1 +\n 2, 'a'}") == "{1 +\n 2, 'a', 'b', 'é'}"


def test_very_many_digits_are_ordered_by_their_size():
    small, large = "9" * LONG, "1" + "0" * LONG
    assert label({large, small}) == f"{{'{small}', '{large}'}}"


@pytest.mark.parametrize("run", ["[", "-", "f()", "()"])
def test_deep_nesting_is_no_label(run):
    assert respelled(f"{run * LONG}1") is None
