import pytest

from tests.data import ROOT

TELESCOPE = ROOT / "examples/telescope.pcfg"


@pytest.mark.parametrize("command", ["parse", "surprisal"])
def test_a_file_given_as_a_sentence_gets_a_hint(run, command):
    status, _, err = run(command, TELESCOPE, ROOT / "examples/sentences.txt")
    assert status == 0
    assert err.endswith("use -i FILE\n")


def test_words_without_quotes_get_one_hint(run):
    status, out, err = run("parse", TELESCOPE, "she", "saw", "stars")
    assert (status, out) == (0, "\n\n\n")
    assert err.count("put it in quotes") == 1


@pytest.mark.parametrize(
    "arguments",
    [["saw"], ["she saw", "saw"], ["she", "saw", "--start", "NP"], ["-i", "in.txt"]],
    ids=["one word", "several words", "one parses", "lines"],
)
def test_other_failures_get_no_hint(run, tmp_path, arguments):
    (tmp_path / "in.txt").write_text("she\nsaw\n")
    err = run("parse", TELESCOPE, *arguments).err
    assert "no parse" in err
    assert "each argument" not in err


@pytest.mark.parametrize("command", ["parse", "surprisal", "train"])
def test_help_gives_the_default_memory_limit(run, command):
    assert "[default: 4G]" in " ".join(run(command, "-h").out.split())


@pytest.mark.parametrize(
    "arguments",
    [
        ["induce", "data", "-o"],
        ["train", TELESCOPE, "data", "-o"],
        ["parse", TELESCOPE, "-i", "data", "--svg"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_no_output_replaces_the_data(run, tmp_path, arguments):
    (tmp_path / "data").write_text("(S (N she))\n")
    status, _, err = run(*arguments, "./data")
    assert status == 2
    assert "would replace ./data" in err
    assert (tmp_path / "data").read_text() == "(S (N she))\n"
