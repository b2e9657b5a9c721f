"""XLSX and XLS workbooks.

XLSX is parsed here, because no library gives a formula's value together with its format, the
hidden rows and the merged cells in one quick pass.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from .cells import MAX_COLUMNS, UNCALCULATED, Broken, Sheet, text_cell
from .formats import EPOCHS, formatted
from .zipped import elements, local_name

_TRUE = ("1", "true")


def xlsx_sheets(archive: ZipFile) -> Iterator[Sheet]:
    """The worksheets of an XLSX file. Hidden ones come without their cells."""
    main = next(path for kind, path in _links(archive, "").values() if kind == "officeDocument")
    links = _links(archive, main)
    parts = dict(links.values())
    book = _Book(
        [_text(item) for _name, item in elements(archive, parts["sharedStrings"], "si")]
        if "sharedStrings" in parts
        else [],
        *(_styles(archive, parts["styles"]) if "styles" in parts else ({}, set())),
    )
    for name, item in elements(archive, main, "workbookPr", "sheet"):
        if name == "workbookPr":
            book.from_1904 |= item.get("date1904") in _TRUE
            continue
        sheet = Sheet(item.get("name", ""), item.get("state", "visible") != "visible")
        kind, path = links[next(v for key, v in item.attrib.items() if key.endswith("}id"))]
        if kind == "worksheet" and not sheet.is_hidden:
            book.fill(sheet, archive, path)
        yield sheet


@dataclass
class _Book:
    strings: list[str]
    # Number formats, by a cell's style.
    formats: dict[str, str]
    struck_styles: set[str]
    from_1904: bool = False

    def fill(self, sheet: Sheet, archive: ZipFile, path: str) -> None:
        number = 0
        for name, item in elements(archive, path, "row", "col", "mergeCell"):
            if name == "row":
                number, column = int(item.get("r", number + 1)), -1
                for cell in item:
                    place = cell.get("r")
                    column = _column(place.rstrip("0123456789")) if place else column + 1
                    if len(cell):
                        is_struck = cell.get("s") in self.struck_styles
                        sheet.put(number, column, self._cell(cell), is_struck)
                if _is_hidden(item, "ht"):
                    sheet.hidden_rows.add(number)
            elif name == "col" and _is_hidden(item, "width"):
                last = min(int(item.attrib["max"]), MAX_COLUMNS)
                sheet.hidden_columns.update(range(max(int(item.attrib["min"]) - 1, 0), last))
            elif span := re.fullmatch(r"([A-Z]+)(\d+):[A-Z]+(\d+)", item.get("ref", "")):
                sheet.merge(int(span[2]), int(span[3]), _column(span[1]))

    def _cell(self, cell: Element) -> str:
        kind, value, is_formula = cell.get("t", "n"), "", False
        for part in cell:
            if part.tag.endswith("}v"):
                value = part.text or ""
            elif part.tag.endswith("}is"):
                return _text(part)
            else:
                is_formula |= part.tag.endswith("}f")
        if not value:
            # A formula may give an empty text, and says so by its kind.
            return UNCALCULATED if is_formula and kind != "str" else ""
        code = self.formats.get(cell.get("s", "0"), "General")
        match kind:
            case "n":
                return formatted(float(value), code, self.from_1904)
            case "s":
                return self.strings[int(value)]
            case "e":
                return Broken(value)
            case "b":
                return str(value in _TRUE)
            case "d":
                moment = datetime.fromisoformat(value if "-" in value else f"1899-12-30T{value}")
                days = (moment.replace(tzinfo=None) - EPOCHS[False]) / timedelta(days=1)
                return formatted(days, code)
        return text_cell(value)


def _links(archive: ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and path of each part that this one refers to."""
    folder, name = posixpath.split(part)
    listing = posixpath.join(folder, "_rels", f"{name}.rels")
    return {
        link.attrib["Id"]: (
            posixpath.basename(link.attrib["Type"]),
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for _name, link in elements(archive, listing, "Relationship")
    }


def _styles(archive: ZipFile, path: str) -> tuple[dict[str, str], set[str]]:
    """Each style's number format, and the styles that strike their text through."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    codes, styles = {str(key): code for key, code in BUILTIN_FORMATS.items()}, []
    fonts: set[str] = set()
    for name, group in elements(archive, path, "numFmts", "fonts", "cellXfs"):
        if name == "numFmts":
            codes |= {item.attrib["numFmtId"]: item.get("formatCode", "") for item in group}
        elif name == "fonts":
            fonts = {str(n) for n, font in enumerate(group) if _is_struck(font)}
        else:
            styles = [(style.get("numFmtId", "0"), style.get("fontId")) for style in group]
    return (
        {str(n): codes.get(key, "General") for n, (key, _font) in enumerate(styles)},
        {str(n) for n, (_key, font) in enumerate(styles) if font in fonts},
    )


def _is_struck(font: Element) -> bool:
    return any(local_name(part.tag) == "strike" and part.get("val", "1") in _TRUE for part in font)


def _text(item: Element) -> str:
    """A text's runs, without any phonetic guide."""
    if len(item) == 1 and not len(item[0]) and "_x" not in (text := item[0].text or ""):
        return text_cell(text)
    runs = (part for part in item if local_name(part.tag) in ("t", "r"))
    text = "".join(t.text or "" for run in runs for t in run.iter() if t.tag.endswith("}t"))
    return text_cell(re.sub(r"_x(00[0-7][0-9A-F])_", lambda code: chr(int(code[1], 16)), text))


def _is_hidden(item: Element, size: str) -> bool:
    return item.get("hidden") in _TRUE or not float(item.get(size) or 1)


@cache
def _column(letters: str) -> int:
    from openpyxl.utils import column_index_from_string

    return column_index_from_string(letters) - 1


def xls_sheets(data: bytes) -> Iterator[Sheet]:
    """The worksheets of an XLS file. Hidden ones come without their cells."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    codes = {key: item.format_str or "General" for key, item in book.format_map.items()}
    formats = [codes.get(style.format_key, "General") for style in book.xf_list]
    fonts = {font.font_index for font in book.font_list if font.struck_out}
    struck = {n for n, style in enumerate(book.xf_list) if style.font_index in fonts}

    def shown(cell: xlrd.sheet.Cell) -> str:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return formatted(float(cell.value), formats[cell.xf_index], bool(book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return Broken(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        return text_cell(
            str(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)
        )

    for source in book.sheets():
        sheet = Sheet(source.name, bool(source.visibility))
        for index in range(0 if sheet.is_hidden else source.nrows):
            for column, cell in enumerate(source.row(index)):
                if cell.value != "":
                    sheet.put(index + 1, column, shown(cell), cell.xf_index in struck)
        sheet.hidden_rows = {n + 1 for n, row in source.rowinfo_map.items() if row.hidden}
        sheet.hidden_columns = {n for n, column in source.colinfo_map.items() if column.hidden}
        for top, bottom, left, _right in source.merged_cells:
            sheet.merge(top + 1, bottom, left)
        yield sheet
