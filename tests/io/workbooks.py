import io
import zipfile

import openpyxl


def workbook(*sheets, change=None):
    """``change`` gets the last sheet before the book is saved."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{index}")
        for row in rows:
            sheet.append(row)
    if change is not None:
        change(sheet)
    book.save(content)
    return content.getvalue()


def edited(book, old, new):
    """The workbook with a piece of its XML replaced."""
    source, content = zipfile.ZipFile(io.BytesIO(book)), io.BytesIO()
    assert any(old in source.read(name) for name in source.namelist())
    with zipfile.ZipFile(content, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return content.getvalue()
