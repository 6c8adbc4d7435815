"""The base of every record that a part of the supervisor keeps in the journal."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, GetPydanticSchema, PlainSerializer

from mpc.follow.types import Order


class Stored(BaseModel):
    """Its fields are a format: a new one needs a default, and any other change a new version."""

    version: Literal[1] = 1


def stored_as(record: type[BaseModel]) -> GetPydanticSchema:
    """The annotation of a working class that is written and read in the format of `record`.

    Fields go by name, so the working class cannot lose or rename one without a conversion here.
    """

    def read(value: object) -> object:
        return record.model_validate(value).model_dump() if isinstance(value, dict) else value

    def written(value: object) -> Any:
        return record.model_validate(value, from_attributes=True)

    both = BeforeValidator(read), PlainSerializer(written, return_type=record)
    return GetPydanticSchema(lambda kind, schema_of: schema_of(Annotated[kind, *both]))


class OrderRecord(BaseModel):
    on: tuple[bool, ...]
    output_kw: tuple[float, ...]
    import_kw: tuple[float, float]
    flow_m3h: tuple[float, float]
    wells_m3h: tuple[float, ...]
    recovery_kw: float = 0.0
    cooler_kw: float = 0.0


StoredOrder = Annotated[Order, stored_as(OrderRecord)]
