"""A file's steps, if it has several."""

from collections.abc import Callable, Iterator, Sequence

from amls_viz.core.errors import InputError
from amls_viz.core.notes import about
from amls_viz.io.advice import refusal
from amls_viz.io.atomic import AnyPath
from amls_viz.io.dataset import Dataset
from amls_viz.io.formats import reader_for
from amls_viz.io.options import ReadOptions
from amls_viz.io.reading import interpreted, opened
from amls_viz.io.series.steps import Series
from amls_viz.io.series.tables import series_of


def read_series(path: AnyPath, options: ReadOptions, whole: Callable[[], Dataset]) -> Series | None:
    """`whole` gives what `read` does, and is called unless the format has steps of its own."""
    if options.time_column == "none":
        if options.when:
            template = "{when} chooses among steps, but with {time} there are none. Leave one out."
            raise refusal("no-steps", template, time="none")
        return None
    series = _frames(path, options)
    data = None if series else whole()
    try:
        if data and not data.has_cells:
            column = None if options.time_column == "all" else options.time_column
            series = series_of(data, column, options.date_order, sure=bool(options.when))
        if series is None and (options.when or options.time_column not in (None, "all")):
            template = "No steps were found. Name a table's column of dates with {time}"
            raise refusal(
                "no-steps", template + (", or leave {when} out." if options.when else ".")
            )
        if series and options.when:
            return series.taken(series.times.within(options.when, options.date_order))
    except InputError as error:
        raise InputError(about(path, error.message)) from None
    return series


def _frames(path: AnyPath, options: ReadOptions) -> Series | None:
    with opened(path) as file:
        reader = reader_for(file)
        times = reader.read_times(file, options) if hasattr(reader, "read_times") else None
    if times is None or len(times) < 2 - bool(options.when):
        return None

    def load(steps: Sequence[int]) -> Iterator[Dataset]:
        with opened(path) as file:
            for table in reader.read_steps(file, options, steps):
                yield interpreted(table, options)

    return Series(times, load, "frames")
