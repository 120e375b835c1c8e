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
    monkeypatch.setattr(terminal, "_unwrapped", lambda *_: None)
    assert quick == printed()
    assert "\x1b" not in quick
