"""The sentences for the file readers' warnings and errors whose mend is a flag."""

from leaklocus.results.wording import worded
from pipework.errors import PlacedError
from pipework.files import GuessedCodePage
from pipework.model.units import DAY, show_time
from pipework.notices import PlacedNotice
from pipework.phrases import counted, listed
from pipework.records.model_clock import (
    DatedRecordError,
    DayOfWeekUnknown,
    NegativeTimeError,
    TimesReadAsElapsed,
    UndatedRecordError,
)
from pipework.screening import Fault, LeftOut
from pipework.tables.date_order import (
    AmbiguousDateError,
    GuessedDateOrder,
    GuessedYearFirst,
    ImpossibleDateError,
    SwappedDates,
)

_ORDER_FLAGS = "--day-first or --month-first"
_FAULT_NAMES = {
    Fault.MISSING_MARK: "a logger's mark for no reading",
    Fault.FULL_SCALE: "a full-scale value",
    Fault.DROPOUT: "a dropout to zero",
    Fault.SPIKE: "a spike that no other sensor shows",
    Fault.FROZEN: "from a frozen sensor",
    Fault.OUTAGE: "from a meter that was down",
}
# So that a warning stays a few lines long.
_STRETCHES_NAMED = 8


@worded.register
def _placed_error(placed: PlacedError) -> str:
    return f"{placed.place}: {worded(placed.error)}"


@worded.register
def _placed_notice(placed: PlacedNotice) -> str:
    return f"{placed.place}: {worded(placed.notice)}"


@worded.register
def _guessed_code_page(notice: GuessedCodePage) -> str:
    return (
        f"{notice.path} is not Unicode, and was read as cp1252. "
        "If names look wrong, use --encoding."
    )


@worded.register
def _ambiguous_date(error: AmbiguousDateError) -> str:
    return f"{error} Add {_ORDER_FLAGS}."


@worded.register
def _impossible_date(error: ImpossibleDateError) -> str:
    return f"{error} Correct it, or check {_ORDER_FLAGS}."


@worded.register
def _guessed_date_order(notice: GuessedDateOrder) -> str:
    first = "day" if notice.day_first else "month"
    return (
        f"'{notice.text}' was read {first} first, since the other order leaves gaps of weeks. "
        f"To be sure, add {_ORDER_FLAGS}."
    )


@worded.register
def _guessed_year_first(notice: GuessedYearFirst) -> str:
    return (
        f"'{notice.text}' was read year first, since any other order leaves gaps of years. "
        f"If that is wrong, add {_ORDER_FLAGS}."
    )


@worded.register
def _swapped_dates(notice: SwappedDates) -> str:
    if notice.is_mended:
        return (
            "the dates after each month's 12th are text, and the spreadsheet took day for month in "
            f"the others, such as '{notice.text}'. Those were swapped back."
        )
    return (
        f"the days from '{notice.text}' on lie months apart, and with day and month swapped they "
        "would lie together. If they should, write the dates like 2024-03-31."
    )


@worded.register
def _left_out(notice: LeftOut) -> str:
    places = []
    for stretch in notice.stretches:
        lines = f"{notice.row_word} {stretch.first_line}"
        if stretch.last_line != stretch.first_line:
            lines = f"{notice.row_word}s {stretch.first_line} to {stretch.last_line}"
        places.append(f"{lines} of '{stretch.header}' ({stretch.value:g})")
    text = (
        f"{notice.table}: {counted(notice.count, 'sample')} left out as "
        f"{_FAULT_NAMES[notice.fault]}: {listed(places, most=_STRETCHES_NAMED)}."
    )
    if notice.fault in (Fault.MISSING_MARK, Fault.OUTAGE):
        return text
    return f"{text} To keep such samples, add --no-screen."


@worded.register
def _times_read_as_elapsed(notice: TimesReadAsElapsed) -> str:
    return (
        f"{notice.name}: the times were read as elapsed since the model's start, at "
        f"{show_time(notice.start_clock % DAY)}. If they are times of day, head them 'clock time'; "
        "if not, 'elapsed time'."
    )


@worded.register
def _day_of_week_unknown(notice: DayOfWeekUnknown) -> str:
    return (
        f"{notice.name} has no dates, and was put on the first day of the model's week. "
        "Give dates, or the start of its day with --time."
    )


@worded.register
def _undated_record(error: UndatedRecordError) -> str:
    return f"{error.name} has elapsed times, which --model-start cannot place. Use --time."


@worded.register
def _dated_record(error: DatedRecordError) -> str:
    return f"{error.name} has timestamps, which --time cannot shift. Use --model-start."


@worded.register
def _negative_time(error: NegativeTimeError) -> str:
    return f"{error} Shift it with --time."
