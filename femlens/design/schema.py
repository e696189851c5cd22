"""The design file's sections and keys, and the rules that each must keep."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from femlens.design.frequencies import frequency_fault
from femlens.design.limits import MAX_FEEDS, MAX_SIZE_MM
from femlens.design.ring_table import Ring, checked_rings


def _in_gigahertz(freq_ghz: float) -> float:
    if fault := frequency_fault(freq_ghz):
        raise ValueError(fault)
    return freq_ghz


def _at_or_beyond_the_rim(distance: float) -> float:
    if not distance >= 1:
        raise ValueError(f"{distance:g} puts the source inside the lens. Give 1 or more, in lens radii, or inf.")
    return distance


# Strict, so that true or "7.2" is refused rather than converted.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Size = Annotated[Number, Field(gt=0, le=MAX_SIZE_MM)]
FocalDistance = Annotated[
    float,
    Field(strict=True),
    BeforeValidator(lambda value: math.inf if value == "inf" else value),
    AfterValidator(_at_or_beyond_the_rim),
]
FillRule = Literal["second-order", "as-printed", "linear"]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class ShellLayer(Section):
    inner_radius: Annotated[Number, Field(gt=0, lt=1)]
    index: Annotated[Number, Field(ge=1)]


class Lens(Section):
    diameter_mm: Size
    design_frequency_ghz: Annotated[Number, AfterValidator(_in_gigahertz)] | None = None
    focal_distance: FocalDistance = 1.0
    shell: tuple[ShellLayer, ...] = ()

    @property
    def radius_mm(self) -> float:
        return self.diameter_mm / 2

    @field_validator("shell")
    @classmethod
    def _outermost_first(cls, shell: tuple[ShellLayer, ...]) -> tuple[ShellLayer, ...]:
        if any(inner.inner_radius >= outer.inner_radius for outer, inner in pairwise(shell)):
            raise ValueError("each inner_radius must be less than the one before. List the layers outermost first.")
        return shell


class Target(Section):
    kind: Literal["sector"]
    half_width_deg: Annotated[Number, Field(gt=-180, lt=180)]

    @field_validator("half_width_deg")
    @classmethod
    def _has_width(cls, half_width_deg: float) -> float:
        if half_width_deg == 0:
            raise ValueError("a sector needs a width. Give a half-width other than 0.")
        return half_width_deg


class Rings(Section):
    """Either a recipe (period, material and fill rule) or the rings outright."""

    period_mm: Size | None = None
    permittivity: Annotated[Number, Field(gt=1)] | None = None
    loss_tangent: Annotated[Number, Field(ge=0)] = 0.0
    fill_rule: FillRule = "second-order"
    table: Annotated[tuple[tuple[Number, Number, Number, Number], ...], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _recipe_or_table(self) -> Self:
        if self.table is not None:
            if unused := sorted(self.model_fields_set - {"table"}):
                raise ValueError(f"table gives the rings outright, so {', '.join(unused)} would be ignored. Remove it.")
        elif missing := [key for key in ("period_mm", "permittivity") if getattr(self, key) is None]:
            raise ValueError(f"{' and '.join(missing)} missing. Give period_mm and permittivity, or a table.")
        return self


class Feeds(Section):
    """Synthesis needs only the width, so the other keys are demanded when the feeds are placed."""

    kind: Literal["waveguide", "line"] = "waveguide"
    count: Annotated[int, Field(strict=True, ge=1, le=MAX_FEEDS)] | None = None
    spacing_deg: Annotated[Number, Field(gt=0, le=360)] | None = None
    azimuths_deg: (
        Annotated[tuple[Annotated[Number, Field(ge=-360, le=360)], ...], Field(min_length=1, max_length=MAX_FEEDS)]
        | None
    ) = None
    width_mm: Size
    wall_mm: Size | None = None
    length_mm: Size | None = None
    distance_mm: Size | None = None

    @model_validator(mode="after")
    def _one_way_to_list(self) -> Self:
        if self.azimuths_deg is not None and (self.count is not None or self.spacing_deg is not None):
            raise ValueError("give either azimuths_deg, or count and spacing_deg. Remove the other.")
        return self


class Plates(Section):
    gap_mm: Size


class Design(Section):
    """An antenna as its design file describes it. Make one with :func:`femlens.load_design`."""

    name: Annotated[str, Field(strict=True, max_length=255)] = "design"
    lens: Lens
    target: Target | None = None
    rings: Rings | None = None
    feeds: Feeds | None = None
    plates: Plates | None = None
    # The files that this design was read from, which saving a result must never overwrite.
    _sources: tuple[str, ...] = PrivateAttr(default=())

    @field_validator("rings")
    @classmethod
    def _table_fits_the_lens(cls, rings: Rings | None, info: ValidationInfo) -> Rings | None:
        if rings is None or rings.table is None or "lens" not in info.data:
            return rings
        places = (info.context or {}).get("ring_places") or [f"table row {n + 1}" for n in range(len(rings.table))]
        return Rings(table=checked_rings([Ring(*row) for row in rings.table], places, info.data["lens"].radius_mm))

    @model_validator(mode="after")
    def _describes_a_lens(self) -> Self:
        if self.target is None and (self.rings is None or self.rings.table is None):
            raise ValueError("[target] is missing. Say what beam you want, or give the rings with [rings] table.")
        return self

    def model_post_init(self, context: Any) -> None:
        self._sources = tuple((context or {}).get("sources", ()))

    @property
    def source_files(self) -> tuple[str, ...]:
        return self._sources

    def to_dict(self) -> dict[str, Any]:
        """The design as plain data, with any ring table inline. :func:`femlens.load_design` reads it back."""
        data = self.model_dump(mode="json", exclude_none=True)
        if self.rings is not None and self.rings.table is not None:
            data["rings"] = {"table": data["rings"]["table"]}
        if math.isinf(self.lens.focal_distance):
            data["lens"]["focal_distance"] = "inf"  # JSON has no infinity
        return data
