"""One round of questions: each answer is tried, and the likeliest ones are followed until the table can be read."""

import time
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, TypeVar

from lookup.groups import doubts
from lookup.groups.questions import Answer, Question
from precompute.model.errors import InputError

_Read = TypeVar("_Read")
Options = Mapping[str, Any]
_Path = list[tuple[Question, Answer]]

_ABOUT_SOME_ROWS = {"drop_missing", "blank_as_no", "ignore"}
_MOST_QUESTIONS = 20
_MOST_SECONDS = 10  # of the processor; in a very long file, the less likely answers then go untried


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
            cause = _without_source(getattr(path, "problem", str(path)), first)
            return Question(f"{first.problem}; but with the likeliest answer, {cause}", first.columns, [])
        questions: list[Question] = []
        for question, likeliest in self._without_idle(path, options):
            later = question.answers[question.answers.index(likeliest) + 1 :]
            answers = [likeliest, *(answer for answer in later if self._works(answer, options))]
            problem = _without_source(question.problem, first) if questions else question.problem
            questions.append(Question(problem, question.columns, answers))
            options = likeliest.added_to(options)
        return Question(questions[0].problem, questions[0].columns, questions[0].answers, questions[1:])

    def _without_idle(self, path: _Path, options: Options) -> _Path:
        """A later answer may leave out the very rows that an earlier question was about."""
        for step in path[1:]:
            if step[1].options.keys() <= _ABOUT_SOME_ROWS:
                others = [each for each in path if each is not step]
                if self._outcome(reduce(lambda given, each: each[1].added_to(given), others, options)) is None:
                    path = others
        return path

    def _works(self, answer: Answer, options: Options) -> bool:
        if time.process_time() > self._deadline:
            return True
        return not isinstance(self._path_after(answer, options, ()), InputError)

    def _path_from(self, question: Question, options: Options, asked: tuple[str, ...]) -> _Path | InputError:
        """Return the questions from this one on, each with its first answer that works; else what stands in the way."""
        if question.problem in asked or len(asked) > _MOST_QUESTIONS:
            return question
        failures: list[InputError] = []
        for answer in question.answers:
            rest = self._path_after(answer, options, (*asked, question.problem))
            if not isinstance(rest, InputError):
                return [(question, answer), *rest]
            failures.append(rest)
            if time.process_time() > self._deadline:
                break
        return failures[0] if failures else question

    def _path_after(self, answer: Answer, options: Options, asked: tuple[str, ...]) -> _Path | InputError:
        answered = answer.added_to(options)
        outcome = self._outcome(answered)
        if isinstance(outcome, Question):
            return self._path_from(outcome, answered, asked)
        return outcome or []

    def _outcome(self, options: Options) -> InputError | None:
        key = repr(sorted(options.items()))
        if key not in self._outcomes:
            self._outcomes[key] = None
            try:
                with doubts.trying():
                    self._read(options)
            except InputError as error:
                self._outcomes[key] = error.with_traceback(None)  # whose frames would keep the table
        return self._outcomes[key]


def _without_source(problem: str, first: Question) -> str:
    """The first question has named the file."""
    source = first.problem.partition(": ")[0].partition(", row ")[0]
    return problem.removeprefix(f"{source}: ").removeprefix(f"{source}, ")
