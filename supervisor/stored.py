"""The base of every record that a part of the supervisor keeps in the journal."""

from typing import Literal

from pydantic import BaseModel


class Stored(BaseModel):
    """Its fields are a format: a new one needs a default, and any other change a new version."""

    version: Literal[1] = 1
