"""The design file's sections and keys, and the rules that each must keep."""

import math
from collections.abc import Mapping, Sequence
from html import escape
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

from femlens.design.curves import Rows, check_symmetric, checked_exit_angles, checked_pattern, checked_shell
from femlens.design.frequencies import frequency_fault
from femlens.design.limits import MAX_FEEDS, MAX_SIZE_MM, MAX_TABLE_ROWS
from femlens.design.ring_table import Ring, checked_rings


def _in_gigahertz(freq_ghz: float) -> float:
    if fault := frequency_fault(freq_ghz):
        raise ValueError(fault)
    return freq_ghz


def _at_or_beyond_the_rim(distance: float) -> float:
    if not distance >= 1:
        raise ValueError(f"{distance:g} is inside the lens. Give 1 or more, in lens radii, or inf.")
    return distance


def _places(info: ValidationInfo, key: str, rows: Sequence[object]) -> list[str]:
    """Where each row of a table was written: its file and line, if it came from one."""
    return (info.context or {}).get("places", {}).get(key) or [f"table row {n + 1}" for n in range(len(rows))]


def _plain_rows(rows: Any) -> Any:
    return rows.tolist() if hasattr(rows, "tolist") else rows


# Strict, so that true or "7.2" is refused rather than converted.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Size = Annotated[Number, Field(gt=0, le=MAX_SIZE_MM)]
FocalDistance = Annotated[
    float,
    Field(strict=True),
    BeforeValidator(lambda value: math.inf if value == "inf" else value),
    AfterValidator(_at_or_beyond_the_rim),
]
FillRule = Literal["second-order", "as-printed", "linear", "bloch"]
Curve = Annotated[
    tuple[tuple[Number, Number], ...], Field(min_length=2, max_length=MAX_TABLE_ROWS), BeforeValidator(_plain_rows)
]
# The keys that each kind of target must have, and those that it may.
_TARGET_KEYS: dict[str, tuple[set[str], set[str]]] = {
    "sector": ({"half_width_deg"}, set()),
    "focus": ({"second_focal_distance"}, set()),
    "pattern": ({"table"}, {"rays_cross"}),
    "exit_angles": ({"table"}, set()),
}
_SHELL_SAMPLES = 501
_LONGEST_LISTED = 200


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
    graded_shell: Curve | None = None
    max_index: Annotated[Number, Field(gt=1, le=100)] | None = None

    @property
    def radius_mm(self) -> float:
        return self.diameter_mm / 2

    @field_validator("shell")
    @classmethod
    def _outermost_first(cls, shell: tuple[ShellLayer, ...]) -> tuple[ShellLayer, ...]:
        if any(inner.inner_radius >= outer.inner_radius for outer, inner in pairwise(shell)):
            raise ValueError("each inner_radius must be less than the one before. List the layers outermost first.")
        return shell

    @field_validator("graded_shell", mode="before")
    @classmethod
    def _sample_a_function(cls, shell: Any) -> Any:
        """A function is sampled at once, so that the design stays plain data that can be saved."""
        if not isinstance(shell, Mapping):
            return shell
        inner = shell.get("inner_radius")
        if set(shell) != {"inner_radius", "index"} or not callable(shell["index"]) or not isinstance(inner, float):
            raise ValueError("give a table of radius and index or, in Python, an inner_radius and a function as index.")
        radii = [1 - (1 - inner) * step / (_SHELL_SAMPLES - 1) for step in range(_SHELL_SAMPLES - 1)] + [inner]
        return [(radius, float(shell["index"](radius))) for radius in radii]

    @field_validator("graded_shell")
    @classmethod
    def _graded_out_to_the_rim(cls, rows: Rows | None, info: ValidationInfo) -> Rows | None:
        if rows is not None and info.data.get("shell"):
            raise ValueError("give either shell or graded_shell. A graded shell can hold uniform layers too.")
        return rows and checked_shell(rows, _places(info, "lens.graded_shell", rows))


class Target(Section):
    kind: Literal["sector", "collimate", "focus", "retro", "mirror", "pattern", "exit_angles"]
    half_width_deg: Annotated[Number, Field(gt=-180, lt=180)] | None = None
    second_focal_distance: FocalDistance | None = None
    table: Curve | None = None
    rays_cross: Annotated[bool, Field(strict=True)] | None = None

    @field_validator("half_width_deg")
    @classmethod
    def _has_width(cls, half_width_deg: float | None) -> float | None:
        if half_width_deg == 0:
            raise ValueError('a sector needs a width. Give a half-width other than 0, or use kind = "collimate".')
        return half_width_deg

    @field_validator("table")
    @classmethod
    def _table_suits_the_kind(cls, rows: Rows | None, info: ValidationInfo) -> Rows | None:
        if rows is None or info.data.get("kind") not in ("pattern", "exit_angles"):
            return rows
        places = _places(info, "target.table", rows)
        if info.data["kind"] == "exit_angles":
            return checked_exit_angles(rows, places)
        rows = checked_pattern(rows, places)
        check_symmetric(rows, places[0])
        return rows

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        needed, optional = _TARGET_KEYS.get(self.kind, (set(), set()))
        given = {key for key, value in self if value is not None} - {"kind"}
        if missing := needed - given:
            raise ValueError(f'target.{missing.pop()} is missing, and kind = "{self.kind}" needs it. Add it.')
        if unused := sorted(given - needed - optional):
            raise ValueError(f'kind = "{self.kind}" does not use {", ".join(unused)}. Remove it.')
        return self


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
    pattern: Literal["weinstein", "aperture", "cosine", "table", "full-wave"] | None = None
    pattern_exponent: Annotated[Number, Field(ge=0, le=1000)] | None = None
    pattern_table: Curve | None = None

    @field_validator("pattern_table")
    @classmethod
    def _pattern_from_the_axis(cls, rows: Rows | None, info: ValidationInfo) -> Rows | None:
        return rows and checked_pattern(rows, _places(info, "feeds.pattern_table", rows))

    @model_validator(mode="after")
    def _keys_suit_the_pattern(self) -> Self:
        for pattern, key in (("cosine", "pattern_exponent"), ("table", "pattern_table")):
            if (self.pattern == pattern) != (getattr(self, key) is not None):
                raise ValueError(f'pattern = "{pattern}" and {key} go together. Give both, or neither.')
        return self

    @model_validator(mode="after")
    def _one_way_to_list(self) -> Self:
        if self.azimuths_deg is not None and (self.count is not None or self.spacing_deg is not None):
            raise ValueError("give either azimuths_deg, or count and spacing_deg. Remove the other.")
        return self


class Plates(Section):
    gap_mm: Size


class Horn(Section):
    """With no flare, it is the plates' bare rim."""

    throat_radius_mm: Size
    length_mm: Annotated[Number, Field(ge=0, le=MAX_SIZE_MM)]
    aperture_mm: Size
    rim_mm: Size


class Design(Section):
    """An antenna as its design file describes it. Make one with :func:`femlens.load_design`."""

    name: Annotated[str, Field(strict=True, max_length=255)] = "design"
    lens: Lens
    target: Target | None = None
    rings: Rings | None = None
    feeds: Feeds | None = None
    plates: Plates | None = None
    horn: Horn | None = None
    # The files that this design was read from, which saving a result must never overwrite.
    _sources: tuple[str, ...] = PrivateAttr(default=())

    @field_validator("rings")
    @classmethod
    def _table_fits_the_lens(cls, rings: Rings | None, info: ValidationInfo) -> Rings | None:
        if rings is None or rings.table is None or "lens" not in info.data:
            return rings
        places = _places(info, "rings.table", rings.table)
        return Rings(table=checked_rings([Ring(*row) for row in rings.table], places, info.data["lens"].radius_mm))

    @model_validator(mode="after")
    def _describes_a_lens(self) -> Self:
        if self.target is None and not self.has_ring_table:
            raise ValueError("[target] is missing. Say what beam you want, or give the rings with [rings] table.")
        return self

    @model_validator(mode="after")
    def _horn_opens_from_the_plates(self) -> Self:
        if self.horn is not None and self.plates is None:
            raise ValueError("[plates] is missing, and a horn opens from their gap. Add it, with gap_mm.")
        if self.horn is not None and self.plates is not None and self.horn.aperture_mm < self.plates.gap_mm:
            raise ValueError(
                f"horn.aperture_mm is {self.horn.aperture_mm:g}, smaller than plates.gap_mm, {self.plates.gap_mm:g}. "
                "Make it the same for a bare rim, or larger for a horn."
            )
        return self

    def model_post_init(self, context: Any) -> None:
        self._sources = tuple((context or {}).get("sources", ()))

    @property
    def has_ring_table(self) -> bool:
        return self.rings is not None and self.rings.table is not None

    @property
    def source_files(self) -> tuple[str, ...]:
        return self._sources

    def to_dict(self) -> dict[str, Any]:
        """The design as plain data, with its tables inline. :func:`femlens.load_design` reads it back."""
        data = self.model_dump(mode="json", exclude_none=True)
        if self.rings is not None and self.rings.table is not None:
            data["rings"] = {"table": data["rings"]["table"]}
        if math.isinf(self.lens.focal_distance):
            data["lens"]["focal_distance"] = "inf"  # JSON has no infinity
        if self.target is not None and self.target.second_focal_distance == math.inf:
            data["target"]["second_focal_distance"] = "inf"
        return data

    def _listing(self) -> list[list[str]]:
        """Each key and its value, as text. A long table is only counted."""
        return [
            [f"{section}.{key}", f"{len(value)} rows" if len(str(value)) > _LONGEST_LISTED else str(value)]
            for section, keys in self.to_dict().items()
            if isinstance(keys, dict)
            for key, value in keys.items()
            if value != []
        ]

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><td>{escape(key)}</td><td>{escape(value)}</td></tr>" for key, value in self._listing())
        return f"<table><caption><b>{escape(self.name)}</b></caption>{rows}</table>"
