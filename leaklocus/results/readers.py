"""The sentences for the file readers' warnings and errors whose mend is a flag."""

from leaklocus.results.wording import worded
from pipework.errors import PlacedError
from pipework.files import GuessedCodePage
from pipework.notices import PlacedNotice
from pipework.records.model_clock import DatedRecordError, NegativeTimeError, UndatedRecordError
from pipework.tables.date_order import AmbiguousDateError, GuessedDateOrder, ImpossibleDateError

_ORDER_FLAGS = "--day-first or --month-first"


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
def _undated_record(error: UndatedRecordError) -> str:
    return f"{error.name} has elapsed times, which --model-start cannot place. Use --time."


@worded.register
def _dated_record(error: DatedRecordError) -> str:
    return f"{error.name} has timestamps, which --time cannot shift. Use --model-start."


@worded.register
def _negative_time(error: NegativeTimeError) -> str:
    return f"{error} Shift it with --time."
