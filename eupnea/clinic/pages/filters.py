"""How the templates write figures."""

from datetime import datetime
from typing import Any

from django import template
from django.utils import dateformat, timezone

from eupnea.clinic.assessment.attention import CONCERNS
from eupnea.clinic.assessment.figures import trusted
from eupnea.clinic.intake.diary import MEDICINE, SYMPTOMS, WORST_BREATHLESSNESS
from eupnea.clinic.models import PLACES, User
from eupnea.clinic.people.schedule import EVERY_DAYS

register = template.Library()
_STATUSES = {
    None: "Being analysed",
    "ok": "Rate trusted",
    "uncertain": "Uncertain",
    "no_breathing": "No breathing heard",
    "too_short": "Too short",
    "error": "Unreadable",
}


@register.filter(expects_localtime=True)
def when(time: datetime) -> str:
    return dateformat.format(time, "j M Y, H:i")


@register.filter(expects_localtime=True)
def ago(time: datetime) -> str:
    days = (timezone.localdate() - time.date()).days
    return {0: "Today", 1: "Yesterday"}.get(days) or (f"{days} days ago" if days > 0 else when(time))


@register.filter
def lasting(time_s: float | None) -> str:
    if not time_s:
        return ""
    hours, minutes = divmod(round(time_s / 60), 60)
    return f"{time_s:.0f} s" if time_s < 300 else f"{hours} h {minutes} min" if hours else f"{minutes} min"


@register.filter
def status(figures: dict[str, Any]) -> str:
    return _STATUSES[figures.get("status")]


@register.filter
def concern(name: str) -> str:
    return CONCERNS[name]


@register.filter
def sure(figures: dict[str, Any], name: str) -> str:
    """A doubtful figure stays out of lists, where it would pass for a sure one."""
    value = trusted(figures, name)
    return "\N{EN DASH}" if value is None else f"{value:.1f}"


@register.filter
def place(name: str) -> str:
    return PLACES[name]


@register.filter
def answers(diary: dict[str, Any]) -> list[str]:
    """But for the comment."""
    rated = [f"Breathless {diary['breathlessness']} of {WORST_BREATHLESSNESS}"] if "breathlessness" in diary else []
    symptoms = ", ".join(SYMPTOMS[name].lower() for name in diary.get("symptoms", ()))
    return [*rated, *filter(None, [symptoms and f"Says: {symptoms}", MEDICINE.get(diary.get("medicine", ""))])]


@register.filter
def schedule(patient: User) -> str:
    return f"{EVERY_DAYS[patient.every_days].lower()} at {' and '.join(patient.record_at)}"
