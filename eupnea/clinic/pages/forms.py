"""The forms that name a person, or set what a patient is asked to do."""

from typing import Any

from django import forms
from django.utils import timezone

from eupnea.clinic.models import NAME_LENGTH, User
from eupnea.clinic.people import accounts
from eupnea.clinic.people.schedule import EVERY_DAYS
from eupnea.errors import EupneaError

_LENGTHS = [
    (15, "15 seconds"),
    (30, "30 seconds"),
    (45, "45 seconds"),
    (60, "1 minute"),
    (120, "2 minutes"),
    (300, "5 minutes"),
]
_TIMES, _USUAL_TIME = ("first_time", "second_time"), "08:00"
_CLOCK = forms.TimeInput({"type": "time"}, "%H:%M")


class NameForm(forms.ModelForm):
    name = forms.CharField(max_length=NAME_LENGTH)

    class Meta:
        model = User
        fields: tuple[str, ...] = ("name",)

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, label_suffix="", **options)

    def saved(self) -> bool:
        """Saves it if it is valid, and the name is free."""
        try:
            return self.is_valid() and bool(accounts.save_named(self.instance, self.cleaned_data["name"]))
        except EupneaError as error:
            self.add_error("name", f"{str(error)[0].upper()}{str(error)[1:]}.")
            return False


class PatientForm(NameForm):
    name = forms.CharField(max_length=NAME_LENGTH, label="Name or study code")
    record_s = forms.TypedChoiceField(
        coerce=int, choices=_LENGTHS, label="Length of each recording", help_text="Slow breathing needs a minute."
    )
    every_days = forms.TypedChoiceField(
        coerce=int,
        choices=[("", "No schedule"), *EVERY_DAYS.items()],
        empty_value=None,
        required=False,
        label="Schedule",
    )
    first_time = forms.TimeField(required=False, widget=_CLOCK, label="At")
    second_time = forms.TimeField(required=False, widget=_CLOCK, label="And at (optional)")
    instructions = forms.CharField(
        required=False,
        max_length=1000,
        widget=forms.Textarea({"rows": 2, "placeholder": "Record each morning, before your inhaler."}),
        label="Your instructions (optional)",
        help_text="Shown above the patient's record button.",
    )
    asks_diary = forms.BooleanField(required=False, label="Ask about breathlessness, symptoms and medicine")
    rate_low_bpm = forms.FloatField(required=False, min_value=0, max_value=200, label="Alert below (optional)")
    rate_high_bpm = forms.FloatField(required=False, min_value=1, max_value=200, label="Alert above")

    class Meta:
        model = User
        fields = ("name", "record_s", "every_days", "instructions", "asks_diary", "rate_low_bpm", "rate_high_bpm")

    field_order = ("name", "record_s", "every_days", *_TIMES)

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.initial |= dict(zip(_TIMES, self.instance.record_at or [_USUAL_TIME], strict=False))

    def _take_schedule(self) -> None:
        patient, every_days = self.instance, self.cleaned_data.get("every_days")
        times = sorted({f"{time:%H:%M}" for name in _TIMES if (time := self.cleaned_data.get(name)) and every_days})
        if every_days and not times:
            self.add_error("first_time", "A schedule needs a time of day.")
        if (every_days, times) != (patient.every_days, patient.record_at):
            patient.record_at, patient.scheduled_at = times, timezone.now() if every_days else None

    def clean(self) -> dict[str, Any]:
        low_bpm, high_bpm = (self.cleaned_data.get(name) for name in ("rate_low_bpm", "rate_high_bpm"))
        if (low_bpm, high_bpm) != (None, None) and (low_bpm is None or high_bpm is None or low_bpm >= high_bpm):
            self.add_error("rate_high_bpm", "Give a lower and a higher rate, or neither.")
        self._take_schedule()
        return self.cleaned_data


class MailForm(forms.ModelForm):
    email = forms.EmailField(required=False, max_length=254, label="Your mail address", label_suffix="")

    class Meta:
        model = User
        fields = ("email",)
