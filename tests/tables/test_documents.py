import pytest

from jaxplan.tables.documents import parse, read_document
from jaxplan.tables.numbers import as_text
from tests.support.inputs import refusal

SAME = {
    "toml": 'a = [1, 2.5]\nb = { c = "x" }',
    "json": '{"a": [1, 2.5], "b": {"c": "x"}}',
    "yaml": "a: [1, 2.5]\nb: {c: x}",
}


@pytest.mark.parametrize("syntax", SAME)
@pytest.mark.parametrize("suffix", [None, "txt"])
def test_the_name_or_else_the_content_gives_the_syntax(tmp_path, syntax, suffix):
    path = tmp_path / f"file.{suffix or syntax.upper()}"
    path.write_text(SAME[syntax], "utf-16")
    assert read_document(path) == {"a": [1, 2.5], "b": {"c": "x"}}


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("3e5", 300000.0),
        ("1_000", 1000),
        ("-.5", -0.5),
        ("True", True),
        ("~", None),
        ("'12'", "12"),
        *((text, text) for text in ("no", "ON", "007", "0x1F", "1:30", "2030-01-07", "2024_01")),
    ],
)
def test_yaml_scalars_mean_what_they_look_like(written, meant):
    value = parse(f"key: {written}", "YAML", "f")["key"]
    assert value == meant
    assert isinstance(value, type(meant))


def test_a_yaml_name_that_looks_like_a_number_keeps_its_spelling():
    assert [as_text(name) for name in parse("[1.10, 12E4]", "YAML", "f")] == ["1.10", "12E4"]


def test_yaml_aliases_and_merges_work():
    assert parse("a: &x {p: 1, q: 2}\nb: {q: 3, <<: *x}", "YAML", "f")["b"] == {"p": 1, "q": 3}


@pytest.mark.parametrize("key", ['"<<"', "'<<'", "!!str <<"])
def test_a_quoted_merge_key_is_an_ordinary_key(key):
    assert parse(f"a: &x {{p: 1}}\nb: {{{key}: 3, <<: *x}}", "YAML", "f")["b"] == {"<<": 3, "p": 1}


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}x]\n" for n in range(12))

BAD = {
    "repeated key": ("json", '{"a": 1, "a": 2}', "the key 'a' is repeated"),
    "repeated YAML key": ("yaml", "a: 1\na: 2", "line 2: the key 'a' is repeated"),
    "repeated TOML key": ("toml", "a = 1\na = 2\n", "line 2"),
    "deep list": ("json", "[" * 100_000, "nested more than 32"),
    "fairly deep list": ("json", "[" * 40 + "]" * 40, "nested more than 32"),
    "deep YAML": ("yaml", "a: " + "[" * 100_000, "nest"),
    "fairly deep YAML": ("yaml", "a: " + "[" * 40 + "]" * 40, "nested more than 32"),
    "deep TOML": ("toml", "a = " + "[" * 100_000, "nested more than 32"),
    "deep dotted key": ("toml", "a" + ".a" * 100_000 + " = 1", "nested more than 32"),
    "alias bomb": ("yaml", ALIAS_BOMB, "aliases expand"),
    "alias to itself": ("yaml", "a: &a [*a]", "the alias *a"),
    "tag": ("yaml", "a: !!python/tuple [1]", "is not supported"),
    "two documents": ("yaml", "a: 1\n---\na: 2", "2 documents"),
    "tab": ("yaml", "a:\n\tb: 1", "not tabs"),
    "decimal comma": ("toml", "a = 0,5\n", "decimal point"),
    "curly quotes": ("toml", "a = \u201cx\u201d\n", "straight quotes"),
    "backslash": ("toml", 'a = "data\\my.csv"\n', "paths with /"),
    "endless number": ("json", '{"a": ' + "9" * 10_000 + "}", "not valid JSON"),
    "empty": ("yaml", "# nothing\n", "is empty"),
    "list": ("json", "[1]", "not a list"),
    "table": ("csv", "a,b", "is a table"),
}


@pytest.mark.parametrize("kind", BAD)
def test_a_bad_document_is_refused_with_its_name_and_cause(tmp_path, kind):
    suffix, text, cause = BAD[kind]
    path = tmp_path / f"file.{suffix}"
    path.write_text(text, "utf-8")
    message = refusal(read_document, path)
    assert message.startswith(f"{path}: ")
    assert cause in message
