"""The forms that name a person, or set what a patient is asked to do."""

from typing import Any

from django import forms

from eupnea.clinic.models import NAME_LENGTH, User
from eupnea.clinic.people import accounts
from eupnea.errors import EupneaError

_LENGTHS = [
    (15, "15 seconds"),
    (30, "30 seconds"),
    (45, "45 seconds"),
    (60, "1 minute"),
    (120, "2 minutes"),
    (300, "5 minutes"),
]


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
        fields = ("name", "record_s", "instructions", "asks_diary", "rate_low_bpm", "rate_high_bpm")

    def clean(self) -> dict[str, Any]:
        low_bpm, high_bpm = (self.cleaned_data.get(name) for name in ("rate_low_bpm", "rate_high_bpm"))
        if (low_bpm, high_bpm) != (None, None) and (low_bpm is None or high_bpm is None or low_bpm >= high_bpm):
            self.add_error("rate_high_bpm", "Give a lower and a higher rate, or neither.")
        return self.cleaned_data
