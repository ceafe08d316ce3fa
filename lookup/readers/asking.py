"""One round of questions: each answer is tried, and the likeliest ones are followed until the table can be read."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from lookup.groups import doubts
from lookup.groups.questions import Answer, Question
from precompute.model.errors import InputError

_Read = TypeVar("_Read")
Options = Mapping[str, Any]

_ABOUT_SOME_ROWS = {"drop_missing", "blank_as_no", "ignore", "ignore_case"}
_WHICH_TABLE = {"sheet", "range"}
_MOST_QUESTIONS = 20
_MOST_FILTERS = 5  # columns; a command that chooses rows by more has most likely gone astray
_MOST_SECONDS = 10  # of the processor; in a very long file, the less likely answers then go untried


class _Step(NamedTuple):
    question: Question
    answer: Answer  # the first one that leads to a reading


def in_one_round(
    read: Callable[[Options], _Read], options: Options, check: Callable[[_Read], None] = lambda _: None
) -> _Read:
    """Return what is read with these options, or raise the first question with all the others.

    `check` refuses what an answer has led to, if the analysis could do nothing with it.
    """
    try:
        return read(options)
    except Question as question:
        if not question.answers:
            raise
        first = question
    raise _Trials(lambda tried: check(read(tried))).complete(first, options)


class _Trials:
    """Reads the table again with each answer, and remembers what came of it."""

    def __init__(self, read: Callable[[Options], None]) -> None:
        self._read = read
        self._outcomes: dict[str, InputError | None] = {}
        self._deadline = time.process_time() + _MOST_SECONDS

    def complete(self, first: Question, options: Options) -> Question:
        """Return the question with the further ones, and each with the answers that lead to a reading."""
        path = self._path_from(first, options, ())
        if isinstance(path, InputError):
            return Question(_with_failure(first, path, first), first.columns, [])
        path = self._without_idle(path, options)
        needs_defaults = self._needs_defaults(path, options)
        questions: list[Question] = []
        for question, likeliest in path:
            others = [answer for answer in question.answers if answer is not likeliest]
            answers = [likeliest, *(answer for answer in others if self._works(answer, options))]
            if needs_defaults:
                answers = [replace(answer, is_default=False) for answer in answers]
            if "where" in likeliest.options and len(options.get("where") or ()) >= _MOST_FILTERS:
                answers[0] = replace(likeliest, is_last_resort=True)
            problem = question.problem
            if likeliest.is_last_resort and not question.answers[0].is_last_resort:
                problem = _with_failure(question, self._path_after(question.answers[0], options, ()), first)
            if questions:
                problem = _without_source(problem, first)
            questions.append(Question(problem, question.columns, answers))
            options = likeliest.added_to(options)
        return Question(questions[0].problem, questions[0].columns, questions[0].answers, questions[1:])

    def _without_idle(self, path: list[_Step], options: Options) -> list[_Step]:
        """A later answer may leave out the very rows that an earlier question was about."""
        for step in path[1:]:
            if step.answer.options.keys() <= _ABOUT_SOME_ROWS:
                others = [each for each in path if each is not step]
                if self._outcome(_answered(options, others)) is None:
                    path = others
        return path

    def _needs_defaults(self, path: list[_Step], options: Options) -> bool:
        """Whether a script would be stopped without the answers that only say what happens anyway."""
        changes = [step for step in path if not step.answer.is_default]
        return len(changes) < len(path) and self._outcome(_answered(options, changes), asks=False) is not None

    def _works(self, answer: Answer, options: Options) -> bool:
        is_tried = _key(answer.added_to(options), asks=True) in self._outcomes
        if time.process_time() > self._deadline and not is_tried:
            return True
        return not isinstance(self._path_after(answer, options, ()), InputError)

    def _path_from(self, question: Question, options: Options, asked: tuple[str, ...]) -> list[_Step] | InputError:
        """Return the questions from this one on, each with its first answer that works; else what stands in the way."""
        if question.problem in asked or len(asked) > _MOST_QUESTIONS:
            return question
        unlikely: list[list[_Step]] = []
        failures: list[InputError] = []
        for answer in question.answers:
            rest = self._path_after(answer, options, (*asked, question.problem))
            if isinstance(rest, InputError):
                failures.append(rest)
                if answer.options.keys() == {"control"} and str(rest) in map(str, failures[:-1]):
                    break  # the choice makes no difference, so an earlier answer is at fault
            elif answer.options.keys() & _WHICH_TABLE and any(step.answer.is_last_resort for step in rest):
                unlikely.append([_Step(question, answer), *rest])  # another table may suit the analysis better
            else:
                return [_Step(question, answer), *rest]
            if time.process_time() > self._deadline:
                break
        return (unlikely or failures or [question])[0]

    def _path_after(self, answer: Answer, options: Options, asked: tuple[str, ...]) -> list[_Step] | InputError:
        answered = answer.added_to(options)
        outcome = self._outcome(answered)
        if isinstance(outcome, Question):
            return self._path_from(outcome, answered, asked)
        return outcome or []

    def _outcome(self, options: Options, *, asks: bool = True) -> InputError | None:
        key = _key(options, asks=asks)
        if key not in self._outcomes:
            self._outcomes[key] = None
            try:
                with doubts.trying(asks=asks):
                    self._read(options)
            except InputError as error:
                self._outcomes[key] = error.with_traceback(None)  # whose frames would keep the table
        return self._outcomes[key]


def _key(options: Options, *, asks: bool) -> str:
    return repr((sorted(options.items()), asks))


def _answered(options: Options, path: list[_Step]) -> Options:
    for step in path:
        options = step.answer.added_to(options)
    return options


def _with_failure(question: Question, failure: object, first: Question) -> str:
    """Return its problem, with what stands in the way of its likeliest answer."""
    cause = _without_source(getattr(failure, "problem", str(failure)), first)
    return f"{question.problem}; but with the likeliest answer ({question.answers[0].meaning}), {cause}"


def _without_source(problem: str, first: Question) -> str:
    """The first question has named the file."""
    source = first.problem.partition(": ")[0].partition(", row ")[0]
    return problem.removeprefix(f"{source}: ").removeprefix(f"{source}, ")
