"""A stretch of sound to estimates of its rate, phases and wheezes."""

from eupnea.moved import name_in_methods as __getattr__  # noqa: F401
