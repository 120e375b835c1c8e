import pytest

from heavytails.cli import terminal

ROWS = [("トヨタ", "1,250", ""), ("[bold]é\x1b[2J", -3.5, "ties, no_variance"), ("", "-", "x")]


@pytest.mark.parametrize("last", ["Flags", "x" * 114, "x" * 115, "x" * 116, "x" * 117])
@pytest.mark.parametrize("rows", [ROWS, []])
def test_the_quick_layout_is_richs_own(rows, last, capsys, monkeypatch):
    def printed():
        terminal.print_table("Title", ("Series", "Values", last), rows, "<><")
        return capsys.readouterr().out

    quick = printed()
    monkeypatch.setattr(terminal, "_by_hand", lambda *_: None)
    assert quick == printed()
    assert "\x1b" not in quick


def test_a_long_last_column_wraps_without_rich(capsys, monkeypatch):
    monkeypatch.delattr(terminal, "_by_rich")
    words = [f"flag_{number}" for number in range(40)]
    terminal.print_table("Title", ("Series", "Flags"), [("A", " ".join(words)), ("B", "")], "<<")
    *body, last = capsys.readouterr().out.splitlines()[4:]
    assert [word for line in body for word in line[len("Series   ") :].split()] == words
    assert max(map(len, body)) <= 140
    assert last == "B"
