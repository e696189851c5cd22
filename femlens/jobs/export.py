"""The job `export`: files for the workshop, for a 3D solver, and for ParaView."""

from collections.abc import Iterable
from functools import cached_property, partial
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from femlens.design.feed_layout import places_feeds
from femlens.design.horn_shape import HornShape, check_has_horn
from femlens.design.limits import MAX_SIZE_MM, checked_number
from femlens.design.load import DesignSource, load_design
from femlens.design.messages import did_you_mean
from femlens.errors import InputError, SetupError, missing_extra
from femlens.exchange.drawing import write_dxf
from femlens.exchange.far_sources import write_ffd, write_ffs
from femlens.exchange.parts import RingSet, plate_outlines
from femlens.exchange.surfaces import write_field, write_stl
from femlens.jobs.result import Result, load_result, record_of
from femlens.jobs.sweep import sweep
from femlens.meshing.solids import write_step
from femlens.results.folder import Writer, check_folder, write_together
from femlens.results.record import SweepRecord
from femlens.wave.antenna import build_antenna, lens_of

FORMATS = ("dxf", "step", "stl", "antenna", "vtu", "ffd", "ffs")
_BASE_NOTE = (
    "The base is not in the model: it adds dielectric to every gap, and the beams will differ from those solved."
)


class Exported(NamedTuple):
    """The files that :func:`femlens.export` wrote, and what their user should know."""

    paths: list[Path]
    notes: list[str]


def export(
    source: Result | DesignSource,
    folder: str | PathLike[str],
    *,
    formats: str | Iterable[str] | None = None,
    freqs_ghz: str | float | Iterable[float] | None = None,
    base_mm: float = 0.0,
    height_mm: float | None = None,
) -> Exported:
    """Write drawings, solids, fields and far-field sources, all or none.

    Parameters
    ----------
    source
        A result, the folder that one was saved in, or a design.
    formats
        Some of dxf, step, stl, antenna, vtu, ffd and ffs. Left out: all that the source allows.
    freqs_ghz
        To solve at, for vtu, ffd and ffs. Left out: those of the result. The field is that of the middle one.
    base_mm
        The thickness of a disc under the rings that holds them together, within their height.
    height_mm
        Of the rings. Left out: the gap between the plates.
    """
    names = (
        list(FORMATS)
        if formats is None
        else [name.strip().lower() for name in (formats.split(",") if isinstance(formats, str) else formats)]
    )
    for name in names or [""]:
        if name not in FORMATS:
            raise InputError(f"formats: there is none named {name!r}. {did_you_mean(name, FORMATS)}")
    check_folder(Path(folder))
    exporter = _Exporter(source, freqs_ghz, checked_number("base", base_mm, 0, MAX_SIZE_MM), height_mm)
    writers: dict[str, Writer] = {}
    left_out: dict[str, list[str]] = {}
    for name in names:
        try:
            writers |= getattr(exporter, name)()
        except (_Inapplicable, SetupError) as error:
            if formats is not None:
                raise
            left_out.setdefault(str(error), []).append(name)
    if not writers:
        raise InputError(f"nothing can be exported. {' '.join(left_out)}")
    notes = exporter.notes + [f"No {', '.join(skipped)}: {reason}" for reason, skipped in left_out.items()]
    return Exported(write_together(Path(folder), writers, exporter.design.source_files), notes)


class _Inapplicable(InputError):
    """A format that this source cannot give. It is an error only if it was asked for by name."""


class _Exporter:
    """One method for each format, which gives the writers of its files."""

    def __init__(
        self,
        source: Result | DesignSource,
        freqs_ghz: str | float | Iterable[float] | None,
        base_mm: float,
        height_mm: float | None,
    ) -> None:
        if isinstance(source, str | PathLike) and Path(source, "summary.json").is_file():
            source = load_result(source)
        self._saved = record_of(source) if isinstance(source, Result) else None
        self.design = source.design if isinstance(source, Result) else load_design(source)
        self._antenna = (
            self._saved.antenna if self._saved else build_antenna(self.design) if places_feeds(self.design) else None
        )
        self._lens = self._antenna.lens if self._antenna else lens_of(self.design)
        self._freqs_ghz, self._base_mm, self._gap_mm = (
            freqs_ghz,
            base_mm,
            self.design.plates.gap_mm if self.design.plates else None,
        )
        self._height_mm = self._gap_mm if height_mm is None else checked_number("height", height_mm, 1e-3, MAX_SIZE_MM)
        if self._height_mm and (base_mm >= self._height_mm or 0 < base_mm < 1e-3):
            raise InputError(
                f"base is {base_mm:g} mm. Give 0.001 or more, and less than the height, {self._height_mm:g} mm."
            )
        self.notes = [_BASE_NOTE] * bool(base_mm)

    def dxf(self) -> dict[str, Writer]:
        if find_spec("ezdxf") is None:
            raise missing_extra("a DXF", "dxf")
        return {
            "rings.dxf": partial(
                write_dxf, design=self.design, parts=self._parts, notes=[_BASE_NOTE] * bool(self._base_mm)
            )
        }

    def step(self) -> dict[str, Writer]:
        return {"rings.step": partial(write_step, turned=self._parts.all_outlines())}

    def stl(self) -> dict[str, Writer]:
        materials = self._parts.materials
        names = (
            ["rings.stl"]
            if len(materials) == 1
            else [f"rings_material{number + 1}.stl" for number in range(len(materials))]
        )
        return {
            name: partial(write_stl, outlines=self._parts.outlines(own))
            for name, own in zip(names, materials, strict=True)
        }

    def antenna(self) -> dict[str, Writer]:
        parts, antenna, gap_mm = self._parts, self._antenna, self._gap_mm
        if antenna is None or gap_mm is None or parts.height_mm > gap_mm:
            raise _Inapplicable(
                "the whole antenna needs [feeds], and [plates] with room for the rings' height. Add them."
            )
        feeds = antenna.feeds
        if antenna.horn is None:
            self.notes.append(
                "The model's plates are endless. In antenna.step they end one gap past the feeds, and will reflect."
            )
        if not feeds.has_metal:
            self.notes.append("Line feeds have no metal, so antenna.step has no feeds.")
        turned = parts.all_outlines() + plate_outlines(
            antenna.horn or HornShape(gap_mm, feeds.reach_mm + gap_mm, 0, gap_mm, gap_mm / 2)
        )
        raised = list(feeds.placed(feeds.outline)) if feeds.has_metal else []
        return {"antenna.step": partial(write_step, turned=turned, raised=raised, height_mm=gap_mm)}

    def vtu(self) -> dict[str, Writer]:
        field = self._record.near_field
        return {f"field_{field.freq_ghz:.13g}GHz.vtu": partial(write_field, near_field=field, medium=self._lens.medium)}

    def ffd(self) -> dict[str, Writer]:
        return {f"beam{beam + 1}.ffd": partial(write_ffd, record=self._record, beam=beam) for beam in self._beams()}

    def ffs(self) -> dict[str, Writer]:
        return {f"beam{beam + 1}.ffs": partial(write_ffs, record=self._record, beam=beam) for beam in self._beams()}

    def _beams(self) -> range:
        try:
            check_has_horn(self.design, "a far-field source")
        except InputError as error:
            raise _Inapplicable(error) from None
        return range(self._record.antenna.feeds.count)

    @cached_property
    def _parts(self) -> RingSet:
        if not (rings := tuple(ring for ring in self._lens.rings if ring[2:] != (1, 0))):
            raise _Inapplicable("a smooth lens has no parts to draw. Add [rings].")
        if self._height_mm is None:
            raise _Inapplicable("the rings' height is not known. Add [plates] with gap_mm, or give --height.")
        return RingSet(rings, self._height_mm, self._base_mm)

    @cached_property
    def _record(self) -> SweepRecord:
        if self._freqs_ghz is not None:
            record = record_of(
                sweep(self.design, self._freqs_ghz, accuracy=self._saved.level.name if self._saved else "normal")
            )
            self.notes += record.warnings
            return record
        if self._saved is None:
            raise _Inapplicable("fields need a solve. Give --freqs, or the folder of a sweep.")
        return self._saved
