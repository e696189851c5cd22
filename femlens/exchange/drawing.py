"""The rings as a dimensioned drawing in DXF: a top view on the origin, a section below it, and a table beside."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from femlens.design.schema import Design
from femlens.exchange.parts import RingSet

# With more faces than this, their dimensions would overlap, and the table alone gives them.
_MOST_DIMENSIONED = 100
_ROWS_PER_COLUMN = 50


def write_dxf(path: Path, design: Design, parts: RingSet, notes: list[str]) -> None:
    from ezdxf.filemanagement import new

    drawing, radius_mm = new("R2010", setup=["linetypes", "dimstyles"], units=4), parts.rings[-1].outer_mm
    sheet, text_mm = drawing.modelspace(), radius_mm / 30
    for name, colour in (("DIMENSIONS", 3), ("SECTION", 7), ("TEXT", 7)):
        drawing.layers.add(name, color=colour)
    style = drawing.dimstyles.new(
        "RINGS",
        {
            "dimtxt": text_mm,
            "dimasz": text_mm / 2,
            "dimdec": 3,
            "dimdsep": ord("."),
            "dimzin": 0,
            "dimgap": text_mm / 4,
            "dimtad": 1,
            "dimtofl": 0,
            "dimtmove": 0,
            "dimexe": text_mm / 2,
            "dimexo": text_mm / 4,
        },
    )
    for number, material in enumerate(parts.materials, 1):
        layer = drawing.layers.add(f"RINGS_{number}", color=(4 + number) % 6 + 1).dxf.name
        for face_mm in sorted({face for ring in parts.rings if ring[2:] == material for face in ring[:2] if face > 0}):
            sheet.add_circle((0, 0), face_mm, {"layer": layer})
    faces_mm = sorted({face for ring in parts.rings for face in ring[:2] if face > 0})
    for number, face_mm in enumerate(faces_mm if len(faces_mm) <= _MOST_DIMENSIONED else faces_mm[-1:]):
        place = 1.2 * radius_mm * np.exp(2j * np.pi * (number + 0.5) / min(max(len(faces_mm), 8), _MOST_DIMENSIONED))
        sheet.add_radius_dim(
            (0, 0),
            radius=face_mm,
            location=(place.real, place.imag),
            dimstyle=style.dxf.name,
            dxfattribs={"layer": "DIMENSIONS"},
        ).render()
    _draw_section(sheet, parts, -1.55 * radius_mm - parts.height_mm / 2, text_mm)
    _write_table(sheet, design, parts, notes, complex(1.6, 1.35) * radius_mm, text_mm)
    drawing.set_modelspace_vport(3.6 * radius_mm, (0.8 * radius_mm, -0.2 * radius_mm))
    drawing.saveas(path)


def _draw_section(sheet: Any, parts: RingSet, level_mm: float, text_mm: float) -> None:
    for outline in parts.all_outlines():
        for side in (1, -1):
            corners = [(side * point.real, level_mm + point.imag) for point in outline]
            sheet.add_lwpolyline(corners, close=True, dxfattribs={"layer": "SECTION"})
    radius_mm, bottom_mm = parts.rings[-1].outer_mm, level_mm - parts.height_mm / 2
    spans = [((-radius_mm, bottom_mm), (radius_mm, bottom_mm), (0.0, bottom_mm - 3 * text_mm), 0)]
    for side, height_mm in ((1, parts.height_mm), (-1, parts.base_mm)):
        if height_mm:
            edge_mm = side * radius_mm
            spans.append(
                ((edge_mm, bottom_mm), (edge_mm, bottom_mm + height_mm), (edge_mm + side * 4 * text_mm, bottom_mm), 90)
            )
    for start, stop, base, angle in spans:
        sheet.add_linear_dim(
            base, start, stop, angle=angle, dimstyle="RINGS", dxfattribs={"layer": "DIMENSIONS"}
        ).render()


def _write_table(sheet: Any, design: Design, parts: RingSet, notes: list[str], corner: complex, text_mm: float) -> None:
    def write(text: str, column: float, row: float) -> None:
        place = corner.real + column * text_mm, corner.imag - 1.6 * row * text_mm
        sheet.add_text(text, height=text_mm, dxfattribs={"layer": "TEXT", "insert": place})

    # In a DXF, these characters begin codes.
    name = re.sub(r"[\\%^]", "_", "".join(letter if letter.isprintable() else " " for letter in design.name))
    materials = [
        f"Material {number}: permittivity {own[0]:g}, loss tangent {own[1]:g}"
        for number, own in enumerate(parts.materials, 1)
    ]
    heading = [
        f"{name}: {len(parts.rings)} rings, in millimetres",
        *materials,
        *re.split(r"(?<=[.:]) ", " ".join(notes)),
    ]
    for row, text in enumerate(filter(None, heading)):
        write(text, 0, row)
    for number, ring in enumerate(parts.rings):
        block, row = divmod(number, _ROWS_PER_COLUMN)
        cells = {
            "ring": number + 1,
            "inner R": f"{ring.inner_mm:.3f}",
            "outer R": f"{ring.outer_mm:.3f}",
            "thickness": f"{ring.outer_mm - ring.inner_mm:.3f}",
            "material": parts.materials.index(ring[2:]) + 1,
        }
        for column, (title, cell) in enumerate(cells.items()):
            if not row:
                write(title, 48 * block + 9 * column, len(heading) + 1)
            write(str(cell), 48 * block + 9 * column, len(heading) + 2 + row)
