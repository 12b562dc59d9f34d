"""People, their one-time links and their API tokens. Django signs the links and keeps the sessions."""

import hashlib
import secrets
import unicodedata
import uuid
from typing import Any

from django.contrib.auth.tokens import PasswordResetTokenGenerator
from django.db import IntegrityError, transaction
from django.db.models import F
from django.urls import reverse

from eupnea.clinic.models import CLINICIAN, NAME_LENGTH, PATIENT, Token, User
from eupnea.errors import EupneaError


class _Links(PasswordResetTokenGenerator):
    key_salt = "eupnea.clinic.link"

    def _make_hash_value(self, user: User, timestamp: int) -> str:
        return f"{user.pk}:{user.link_number}:{timestamp}"


def clean_name(name: str) -> str:
    name = unicodedata.normalize("NFC", " ".join(name.split()))
    if not name or len(User.normalize_username(name)) > NAME_LENGTH:
        raise EupneaError(f"a name needs 1 to {NAME_LENGTH} characters")
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise EupneaError(f"{name!r}: a name cannot hold control characters, or bytes that are not text")
    return name


def save_named(user: User, name: str) -> User:
    user.name = clean_name(name)
    user.username = User.normalize_username(user.name) if user.is_clinician else user.username or uuid.uuid4().hex
    namesakes = User.objects.filter(role=user.role, clinician=user.clinician, name=user.name).exclude(pk=user.pk)
    taken = EupneaError(f"there is already a {user.role} named '{user.name}'; add something that tells them apart")
    try:
        with transaction.atomic():
            if namesakes.exists():
                raise taken
            user.save()
    except IntegrityError as error:
        raise taken from error
    return user


def add_user(name: str, role: str, clinician: User | None = None, **more: Any) -> User:
    user = User(role=role, clinician=clinician, **more)
    user.set_unusable_password()
    return save_named(user, name)


def find_user(name: str, role: str | None = None, clinician: str | None = None) -> User:
    users = User.objects.filter(name=clean_name(name), role__in=[role] if role else [CLINICIAN, PATIENT])
    found = list(users.filter(clinician=find_user(clinician, CLINICIAN)) if clinician else users)
    if not found:
        raise EupneaError(f"there is no {role or 'user'} named '{name}'")
    if len(found) > 1:
        raise EupneaError(f"{len(found)} users are named '{name}'; say which with --role or --clinician")
    return found[0]


def new_link(user: User) -> str:
    """The path of a link that signs the user in once. Earlier links stop working."""
    User.objects.filter(pk=user.pk).update(link_number=F("link_number") + 1)
    user.refresh_from_db(fields=["link_number"])
    return reverse("link", args=[user.pk, _Links().make_token(user)])


def user_of_link(user_id: uuid.UUID, token: str) -> User | None:
    user = User.objects.filter(pk=user_id).first()
    return user if _Links().check_token(user, token) else None


def use_link(user: User) -> bool:
    """False if another request has used it in the meantime."""
    return bool(User.objects.filter(pk=user.pk, link_number=user.link_number).update(link_number=user.link_number + 1))


def _digest(token: str) -> str:
    # A token is 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(token.encode()).hexdigest()


def new_token(user: User, label: str) -> str:
    token = f"eupnea_{secrets.token_urlsafe(32)}"
    Token.objects.create(user=user, sha256=_digest(token), label=label)
    return token


def user_of_token(token: str) -> User | None:
    return User.objects.filter(tokens__sha256=_digest(token)).first()


@transaction.atomic
def revoke(user: User) -> None:
    """Ends the user's tokens, links, password and sessions: Django ties each session to the password."""
    user.tokens.all().delete()
    user.set_unusable_password()
    User.objects.filter(pk=user.pk).update(password=user.password, link_number=F("link_number") + 1)
