"""What a result says in words."""


class Note(str):
    """A sentence for the reader of a result. A program goes by its ``kind``, since the wording may change."""

    kind: str

    def __new__(cls, text: str, kind: str = "other") -> "Note":
        note = super().__new__(cls, text)
        note.kind = kind
        return note
