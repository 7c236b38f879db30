"""`info` tells a series' steps, or what keeps it from knowing them."""

from amls_viz import cli


def told(tmp_path, capsys, dates, *flags):
    rows = [f"{x},{x * x},{date},{x + k}" for k, date in enumerate(dates) for x in range(6)]
    (file := tmp_path / "readings.csv").write_text("\n".join(["x,y,date,rain", *rows]))
    assert cli.main(["info", str(file), *flags]) == 0
    return [line for line in capsys.readouterr().out.splitlines() if line.startswith("Steps")]


def test_the_steps_are_counted(tmp_path, capsys):
    dates = "2020-01-31", "2020-02-29", "2020-03-31"
    assert told(tmp_path, capsys, dates) == ["Steps: 3, 2020-01-31 to 2020-03-31"]
    assert told(tmp_path, capsys, dates, "--when", "2020-02") == ["Steps: 1, 2020-02-29"]
    assert told(tmp_path, capsys, dates, "--time", "none") == []


def test_dates_that_read_two_ways_name_the_cure(tmp_path, capsys):
    dates = "01/02/2020", "01/03/2020"
    [line] = told(tmp_path, capsys, dates)
    assert "--time" in line and "dmy" in line
    assert told(tmp_path, capsys, dates, "--time", "dmy") == ["Steps: 2, 2020-02-01 to 2020-03-01"]
