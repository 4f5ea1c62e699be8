"""The lesson's words. A teacher wrote some of them, so all are escaped."""

from html import escape
from urllib.parse import quote

from ..._parts import Config
from ..teaching.lesson import Lesson, filled
from ..teaching.tutor import Tutor
from .terms import Terms


def link_to(lesson: Lesson) -> str:
    return f"?lesson={quote(lesson.name)}"


def draw_welcome(first: Lesson) -> list[str]:
    begin = f"New to these chips? Begin with <a href='{link_to(first)}'>{escape(first.title)}</a>."
    return [f"<p>{begin} Or move any control, and see what the chip does.</p>"]


def draw_lesson(tutor: Tutor, config: Config, terms: Terms) -> list[str]:
    def paragraphs(text: str, style: str = "") -> list[str]:
        lines = filled(text, config).splitlines()
        return [f"<p class='{style}'>{terms.prose(line)}</p>" for line in lines]

    lesson, phase = tutor.lesson, tutor.phase
    if phase == "finished":
        return [
            "<div class='task finished'><b>✓ Lesson complete</b>",
            *paragraphs(lesson.conclusion),
            "</div>",
        ]
    step, style = tutor.step, "task"
    heading, words = f"Step {tutor.number + 1} of {len(lesson.steps)}", step.say
    if phase == "predict" and step.prediction:
        heading, words = f"{heading}: predict", step.prediction.ask
    elif phase == "explain" and (prediction := step.prediction):
        right = prediction.choices[prediction.answer]
        if tutor.progress.answers[prediction.ask] == right:
            heading, words, style = "✓ You predicted it", prediction.because, "task finished"
        else:
            heading, words = "✕ Not what you predicted", f"The answer is “{right}”. {prediction.because}"
    aim = f"{lesson.aim} It takes about {lesson.minutes} minute{'s' * (lesson.minutes > 1)}."
    return [
        *("<div>", *paragraphs(aim * (tutor.number == 0), "quiet aim"), "</div>"),
        *("<div>", *paragraphs(tutor.hint, "hint"), "</div>"),
        *(f"<div class='{style}'><b>{heading}</b>", *paragraphs(words), "</div>"),
    ]
