from itertools import product

from halton_sampling.core.tables.formulas import guarded, restored


def test_any_text_comes_back_as_it_was_and_starts_no_formula():
    for text in ("".join(letters) for size in range(5) for letters in product("'=-1a ", repeat=size)):
        assert restored(guarded(text)) == text
        assert not guarded(text).lstrip().startswith(("=1", "=a", "-a"))


def test_numbers_and_plain_text_are_left_alone():
    assert all(guarded(text) == text for text in ["-5", "+1.5e-3", "-", "a=b", "'t Zand", ""])
