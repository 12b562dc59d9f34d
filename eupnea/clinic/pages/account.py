"""Signing in by link, and a clinician's own name, password and tokens."""

import uuid

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_http_methods, require_POST

from eupnea.clinic.hosting.settings import LINK_DAYS, PATIENT_SESSION_DAYS
from eupnea.clinic.models import User
from eupnea.clinic.pages.forms import MailForm, NameForm
from eupnea.clinic.people import accounts
from eupnea.clinic.people.access import clinicians_only
from eupnea.errors import EupneaError


@require_http_methods(["GET", "HEAD", "POST"])
def link(request: HttpRequest, user_id: uuid.UUID, token: str) -> HttpResponse:
    """It takes a press of a button, or a messenger's preview would use the link up."""
    invited = accounts.user_of_link(user_id, token)
    switching = request.user.is_authenticated and request.user.pk != user_id
    # The button says whom it signs out, since that may have changed after the page was drawn.
    agreed = not switching or request.POST.get("leaving") == str(request.user.pk)
    if invited and not (request.method == "POST" and agreed):
        return render(request, "clinic/link.html", {"invited": invited, "switching": switching})
    if not (invited and accounts.use_link(invited)):
        if request.user.pk == user_id:  # patients keep their invitation as the way in
            return redirect("home")
        return render(request, "clinic/link.html", {"days": LINK_DAYS}, status=410)
    login(request, invited, "django.contrib.auth.backends.ModelBackend")
    if not invited.is_clinician:
        request.session.set_expiry(PATIENT_SESSION_DAYS * 24 * 3600)
        return redirect("home")
    request.session["by_link"] = True
    return redirect("home")


@clinicians_only
@require_http_methods(["GET", "POST"])
def account(request: HttpRequest, token: str | None = None) -> HttpResponse:
    user, sent = request.user, request.POST.get("form")
    # A link is also how a forgotten password is replaced.
    knows_it = user.has_usable_password() and not request.session.get("by_link")
    password = (PasswordChangeForm if knows_it else SetPasswordForm)(
        user, request.POST if sent == "password" else None, label_suffix=""
    )
    name = NameForm(request.POST if sent == "name" else None, instance=User.objects.get(pk=user.pk))
    if password.is_valid():
        update_session_auth_hash(request, password.save())
        request.session.pop("by_link", None)
        messages.success(request, f"Your password is set. Sign in with it as {user.name}.")
        return redirect("home")
    if name.saved():
        messages.success(request, "Your name is saved. It is also the name that you sign in with.")
        return redirect("account")
    mail = MailForm(request.POST if sent == "mail" else None, instance=User.objects.get(pk=user.pk))
    if mail.is_valid():
        User.objects.filter(pk=user.pk).update(email=mail.cleaned_data["email"])
        messages.success(request, "Saved." if mail.cleaned_data["email"] else "You get no notices by mail.")
        return redirect("account")
    mailing = {"mail": mail, "mails": settings.CLINIC_MAILS, "owed": user.notices.order_by("pk").first()}
    return render(request, "clinic/account.html", {"password": password, "name": name, "token": token, **mailing})


@clinicians_only
@require_POST
def add_token(request: HttpRequest) -> HttpResponse:
    try:
        label = accounts.clean_name(request.POST.get("label", ""))
    except EupneaError as error:
        messages.error(request, f"No token was made: {error}.")
        return redirect("account")
    return account(request, token=accounts.new_token(request.user, label))


@clinicians_only
@require_POST
def revoke_token(request: HttpRequest, token_id: int) -> HttpResponse:
    get_object_or_404(request.user.tokens, pk=token_id).delete()
    messages.success(request, "The token is revoked.")
    return redirect("account")
